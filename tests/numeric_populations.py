"""A population in which age is sensitive. The same seed with another `age` gives the true twins."""

import numpy as np
import pandas as pd
from scipy.special import expit

CAREERS = """
node {sex, hired}: binary
node {age, z, skill, pay}: continuous
sensitive {age, sex}
outcome hired
{age, sex, z} -> skill
{age, sex, skill} -> pay
{age, sex, z, skill, pay} -> hired
"""


def career_chance(frame):
    """The true chance of being hired."""
    years = (frame.age - 45) / 15
    return expit(0.3 + 0.6 * frame.skill + 0.4 * frame.pay + 0.3 * frame.z + 0.4 * frame.sex - 0.4 * years**2)


def careers(rows, seed, age=None):
    """Skill peaks in mid-life, and pay levels off."""
    random = np.random.default_rng(seed)
    own_age, sex = random.uniform(20, 70, rows), (random.random(rows) < 0.5).astype(int)
    z, u1, u2 = random.standard_normal((3, rows))
    age = own_age if age is None else np.broadcast_to(age, rows).astype(float)
    years = (age - 45) / 15
    skill = 0.5 * z + 0.3 * sex + 0.4 * years - 0.6 * years**2 + u1
    pay = 0.5 * skill + 0.3 * sex + np.tanh(1.5 * years) + 0.7 * u2
    frame = pd.DataFrame({"age": age, "sex": sex, "z": z, "skill": skill, "pay": pay})
    return frame.assign(hired=(random.random(rows) < career_chance(frame)).astype(int))
