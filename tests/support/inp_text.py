"""Small hydraulic models written down as INP text."""

from netrel_plugin.network.inp.read import model_of_text, network_of_model


def inp_text(**sections):
    """Join sections whose rows are parted by "|". Units are L/s and metres unless set."""
    sections.setdefault("options", "Units LPS")
    blocks = (f"[{name.upper()}]\n" + rows.replace("|", "\n") for name, rows in sections.items())
    return "\n".join(blocks) + "\n[END]\n"


def network_of_inp(**sections):
    return network_of_model(model_of_text(inp_text(**sections), "small.inp"), "small")
