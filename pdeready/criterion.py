"""Every threshold that decides a law or a verdict, each with its reason."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Criterion:
    """Scores are in units of chi-squared. Shares are of the standard deviation of what changes in a field.

    Attributes:
        stiffness: A residual of 10% of the left-hand side costs this many times a misfit of 10% of the field. A law
            that is soft at the scales of the signal cannot be told from another.
        least_noise: Cleaner data count as this noisy, which is about what a field of bounded size can follow.
        detection: What a flaw of the instrument must gain to be allowed for. Chance gives it once in a thousand.
        bad_sensor: The variance, over that of the median sensor, beyond which a sensor gets a variance of its own.
        widest_gain: The largest spread of gains. Unbounded gains could explain any field.
        widest_shift: The largest spread of the sensors' positions, over their spacing.
        sensors_to_resolve: Fewer fixed sensors leave the field between them to the law, so none is certain.
        sensors_for_high_order: Fewer fixed sensors cannot show a derivative beyond the second.
        frames_for_detail: Fewer times leave the course between them to the law. They can show only simple terms.
        overdamped: A law whose u_tt is under this share of its damping is a first-order law in disguise.
        cancelled: A law whose left side is under this share of its terms says nothing about time.
        remainder_worth: A pattern that no law explains counts as this many independent values, since it is no
            noise and does not average out. A term must then remove about a third of it. So does what the field
            cannot obey of its law.
        overdispersion: The least factor on variances, and on the score's unit. Fits on other draws of a network's
            features scatter by more than the quadratic model says.
        margin: Laws within this of the best are its rivals: odds of twenty to one.
        accuracy: A remainder under this share may be the fitted field's own error.
        minor: A remainder under this share ends the search for other kinds of law, and a term under it is shown apart.
        approximate: A law that leaves more than this share unexplained is no finding.
        confident: The least probability of a law that is called so.
        decades: Times count as logarithmic once their steps grow by this factor.
        retired: Thresholds of the release that made a saved result, which this one no longer has.
    """

    stiffness: float = 20.0
    least_noise: float = 0.002
    detection: float = 11.0
    bad_sensor: float = 4.0
    widest_gain: float = 0.15
    widest_shift: float = 0.15
    sensors_to_resolve: int = 8
    sensors_for_high_order: int = 12
    frames_for_detail: int = 6
    overdamped: float = 0.3
    cancelled: float = 0.02
    remainder_worth: float = 35.0
    overdispersion: float = 1.0
    margin: float = 6.0
    accuracy: float = 0.003
    minor: float = 0.01
    approximate: float = 0.5
    confident: float = 0.9
    decades: float = 100.0
    retired: dict[str, float] = field(default_factory=dict, hash=False)

    @property
    def own_error(self) -> float:
        """The share of the whole variance that counts as a remainder in every fit, since no field is exact."""
        return (self.accuracy / 2) ** 2


PATH = Criterion(least_noise=2e-4, accuracy=3e-4)  # along one coordinate a spline can afford to be finer
TANGENT = Criterion(stiffness=5.0, overdispersion=2.0, accuracy=0.01)  # tangent features follow a law less exactly
