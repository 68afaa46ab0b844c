from chestpiece.times import Moment as Moment
from chestpiece.times import parse_moment as parse_moment
