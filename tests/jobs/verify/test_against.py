"""What `against` takes from a design."""

import spicegen


def test_a_design_that_was_allowed_more_than_1_percent_passes_against_itself():
    crystal = {"fs": 5e6, "lm": 0.1, "c0": 3.3e-12, "qu": 1e5}
    design = spicegen.design(
        "lsb", order=4, bw=1000, r0=1000, strategy="ratio", tolerance="2%", engine="builtin", name="a", **crystal
    )
    assert design.passed and 980 < design.measured.bandwidth_hz < 990
    spicegen.save_design(design)
    assert spicegen.verify("a.cir", against="a.json", engine="builtin").passed
    assert not spicegen.verify("a.cir", against="a.json", engine="builtin", tolerance="1%").passed
    assert not spicegen.verify("a.cir", against="a.json", engine="builtin", bw=1000).passed
