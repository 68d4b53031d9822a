from spicegen.cli.main import main

raise SystemExit(main())
