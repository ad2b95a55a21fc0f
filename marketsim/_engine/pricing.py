"""How one period is really priced, which only an exact signal shows."""

from marketsim._api.price_curve import PriceCurve


class Pricing:
    """The published curve and the background imbalance. A subclass may depart from that curve."""

    def __init__(self, published: PriceCurve, imbalance: float) -> None:
        self.published, self.imbalance = published, imbalance

    def price(self, net_imbalance: float) -> float:
        """Return h(x)."""
        return self.published(net_imbalance)

    @property
    def curve(self) -> PriceCurve:
        """The true h."""
        return self.published
