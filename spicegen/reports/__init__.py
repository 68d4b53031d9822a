"""Pictures, pages and exports. matplotlib and schemdraw are imported only when one is asked for."""
