"""The EPANET toolkit's constants that NetRel uses, as in its header epanet2_enums.h."""

from enum import IntEnum

MISSING = -1e10
RULE_CLOSED = 2
JUNCTION, TANK = 0, 2


class Count(IntEnum):
    """What ``EN_getcount`` counts."""

    NODES = 0
    LINKS = 2
    PATTERNS = 3
    CONTROLS = 5
    RULES = 6


class NodeValue(IntEnum):
    """Properties of a node."""

    ELEVATION = 0
    EMITTER = 3
    TANKLEVEL = 8
    DEMAND = 9
    HEAD = 10
    MINVOLUME = 18
    MINLEVEL = 20
    MAXLEVEL = 21
    TANKVOLUME = 24
    MAXVOLUME = 25


class LinkValue(IntEnum):
    """Properties of a link."""

    DIAMETER = 0
    LENGTH = 1
    ROUGHNESS = 2
    MINORLOSS = 3
    INITSTATUS = 4
    FLOW = 8
    VELOCITY = 9
    STATUS = 11
    SETTING = 12
    PATTERN = 15
    STATE = 16  # the solver's own status of any link; see `LinkState`
    POWER = 18
    LEAK_AREA = 26
    LEAK_EXPANSION = 27


class LinkType(IntEnum):
    """Kinds of link."""

    CVPIPE = 0
    PIPE = 1
    PUMP = 2
    PRV = 3
    PSV = 4
    PBV = 5
    FCV = 6
    TCV = 7
    GPV = 8
    PCV = 9


class LinkState(IntEnum):
    """The solver's status of a link. Those up to ``CLOSED`` carry no flow."""

    NO_HEAD = 0  # a pump that cannot lift the water
    HELD = 1  # closed for now, at a full or empty tank
    CLOSED = 2
    OPEN = 3
    ACTIVE = 4


class Time(IntEnum):
    """Time parameters, in seconds."""

    DURATION = 0
    HYDSTEP = 1
    PATTERNSTEP = 3
    PATTERNSTART = 4
    REPORTSTEP = 5
    STARTTIME = 10
    HTIME = 11


class Setting(IntEnum):
    """Analysis options."""

    TRIALS = 0
    ACCURACY = 1
    DEMANDMULT = 4
    HEADLOSSFORM = 7
    SP_GRAVITY = 12
    UNBALANCED = 14
    CHECKFREQ = 15
    MAXCHECK = 16
    DAMPLIMIT = 17
    DEMANDPATTERN = 23
    EMITBACKFLOW = 24
    PRESS_UNITS = 25
