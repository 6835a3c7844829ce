"""Ways to tamper with the billing in one's own declarations, and otherwise keep to the protocol."""

from dataclasses import replace


def omit(declaration):
    return replace(declaration, spans=(), charges=())


def misstate_rates(declaration):
    spans = (s._replace(rates=s.rates._replace(transfer=1.0)) for s in declaration.spans)
    return replace(declaration, spans=tuple(spans), charges=())


def misstate_entry(declaration):
    """Attest the first entry, under which everyone stands alone."""
    spans = (s._replace(rates=s.rates._replace(position=0)) for s in declaration.spans)
    return replace(declaration, spans=tuple(spans), charges=())


def close_ahead(declaration):
    """Close the time before any host can declare it."""
    return replace(omit(declaration), closed=declaration.closed + 3600)


def stretch(declaration):
    spans, charges = (
        tuple(each._replace(start=each.start - 50, end=each.end + 50) for each in times)
        for times in (declaration.spans, declaration.charges)
    )
    return replace(declaration, spans=spans, charges=charges)


CHEATS = (omit, misstate_rates, misstate_entry, close_ahead, stretch)


def corrupt(agent, cheat):
    attest = agent._billing.attest
    agent._billing.attest = lambda declaration: cheat(attest(declaration))
