"""Readings with the sensors' own errors taken out, so that they can be set beside the field."""

import numpy as np
from scipy.spatial import KDTree

from pdeready.noise.effects import FAR_FROM_ZERO
from pdeready.plots.subject import Subject


def sensor_faults(subject: Subject) -> list[str]:
    """The kinds of error that were found in the sensors, as the attributes of `Sensor`."""
    sensors = subject.diagnosis.sensors if subject.diagnosis else ()
    neutral = {"offset": 0, "gain": 1, "shift": 0}
    return [kind for kind, value in neutral.items() if any(getattr(sensor, kind) != value for sensor in sensors)]


def sensor_numbers(subject: Subject, rows: np.ndarray) -> np.ndarray:
    """Which of the diagnosed sensors took each reading. Their positions are rounded, so the nearest is taken."""
    assert subject.diagnosis
    places = np.stack([subject.points[axis][rows] for axis in subject.space], 1)
    return KDTree([sensor.position for sensor in subject.diagnosis.sensors]).query(places)[1]


def readings_and_fit(subject: Subject, rows: np.ndarray, corrected: bool = True) -> tuple[np.ndarray, np.ndarray]:
    """The readings of some rows, and the fitted field at their very points."""
    points, values = subject.at(rows), subject.values[rows]
    fit, faults = subject.fitted(subject.name, **points), sensor_faults(subject)
    if not (corrected and faults and subject.diagnosis):
        return values, fit
    own, column = sensor_numbers(subject, rows), subject.fitted.variables.fields.index(subject.name)
    mean, deviation = subject.fitted.offset[0, column], subject.fitted.scale[0, column]
    zero = 0.0 if abs(mean) < FAR_FROM_ZERO * deviation else mean
    values = values - subject.diagnosis.offsets[own] - (subject.diagnosis.gains[own] - 1) * (fit - zero)
    if "shift" in faults:
        shifts = np.array([sensor.shift for sensor in subject.diagnosis.sensors])
        values = values - shifts[own] * subject.fitted(f"{subject.name}_{subject.space[0]}", **points)
    return values, fit
