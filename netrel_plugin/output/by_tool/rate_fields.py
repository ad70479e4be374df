"""The fields and tables of the rates tool."""

from ...core.fields import Field
from ..definitions import BAD, FAIR, GOOD, P_UP, POOR, WORST
from ..result import Excerpt, MapClass, Output, Theme
from .station import BETWEEN_H, FORMAT, MTTR_H

_PER_KM = "per km and year"

# fmt: off
# These four have the names of input fields on purpose: an analysis reads them.
FAIL_RATE = Field("fail_rate", "float", "Failure rate",
    "The group's rate blended with the record of the pipe or the smaller group.", _PER_KM)
REPAIR_H = Field("repair_h", "float", "Repair time",
    "The pipe's own, else the log's mean for such pipes.", "h")
_MATERIAL = Field("material", "text", "Material", "Empty for any, or for unknown.")
_DIAM_MM = Field("diam_mm", "float", "Diameter", "Empty for any, or for unknown.", "mm")

_RATE_LO = Field("rate_lo", "float", "Rate, at least", "Lower confidence bound.", _PER_KM)
_RATE_HI = Field("rate_hi", "float", "Rate, at most", "Upper confidence bound.", _PER_KM)
_N_BREAKS = Field("n_breaks", "int", "Breaks", "Those that count, in the period of the records.")
_KM_YEARS = Field("km_years", "float", "Exposure",
    "Length × time in the ground during the records.", "km·years")
_OBS_RATE = Field("obs_rate", "float", "Observed rate", "Breaks over exposure.", _PER_KM)
_OUTLIER = Field("outlier", "text", "Outlier",
    "outlier, or review if less extreme: a pipe with more breaks than its group explains, or an "
    "unusual year or repair time. It still counts.")
_CAL_YEAR = Field("cal_year", "int", "Year", "Calendar year.")
_LIFE_Y = Field("life_y", "float", "Gamma-percent life",
    "Time that the chosen share of 1 km lengths lasts without a break.", "years")
_SAMPLE = Field("sample", "text", "Sample", "Which durations, and their unit.")
_EXP_BREAKS = Field("exp_breaks", "float", "Breaks expected", "In the forecast's year.")

PIPES = Output(
    "pipes", "Pipes with failure rates", "input",
    (
        FAIL_RATE, _RATE_LO, _RATE_HI, REPAIR_H, _N_BREAKS, _KM_YEARS,
        Field("group_rate", "float", "Rate of its group",
            "Of pipes of its material, diameter and decade.", _PER_KM),
        Field("own_weight", "float", "Weight of its own record", "In the blend, from 0 to 1."),
        Field("rate_ahead", "float", "Forecast rate", "In the forecast's last year.", _PER_KM),
        _OUTLIER,
        Field("pipe_ref", "text", "Pipe", "Its id, or else its feature number."),
    ),
    (Theme("rate", "Breaks per km and year", "fail_rate", (
        MapClass("Over 1", WORST, 1.5, low=1),
        MapClass("0.4 to 1", BAD, 1.1, low=0.4, high=1),
        MapClass("0.15 to 0.4", POOR, 0.8, low=0.15, high=0.4),
        MapClass("0.05 to 0.15", FAIR, 0.55, low=0.05, high=0.15),
        MapClass("Under 0.05", GOOD, 0.35, high=0.05),
    )),),
    (Excerpt("Pipes that break most", "By failure rate.",
        ("pipe_ref", "fail_rate", "rate_lo", "rate_hi", "n_breaks", "group_rate", "outlier"),
        "fail_rate", descending=True),),
)
_GROUP_COLUMNS = ("n_breaks", "km_years", "obs_rate", "rate_lo", "rate_hi", "mttr_h", "p_up")
GROUPS = Output(
    "groups", "Rates by group", "none",
    (
        Field("grouped_by", "text", "Grouped by", "all, material, diameter, age, year, or two."),
        _MATERIAL, _DIAM_MM,
        Field("age_from", "int", "Age from", "Start of a ten-year class of age at the break.",
            "years"),
        _CAL_YEAR,
        Field("length_km", "float", "Length of pipe", "In service.", "km"),
        _KM_YEARS, _N_BREAKS, _OBS_RATE, _RATE_LO, _RATE_HI, MTTR_H, BETWEEN_H, P_UP, _LIFE_Y,
        _OUTLIER,
    ),
    excerpts=(
        Excerpt("By material", "Availability is that of 1 km.", ("material", *_GROUP_COLUMNS),
            "n_breaks", descending=True, only=("grouped_by", "material")),
        Excerpt("By diameter", "Availability is that of 1 km.", ("diam_mm", *_GROUP_COLUMNS),
            "diam_mm", rows=30, only=("grouped_by", "diameter")),
        Excerpt("By age", "Age at the time of the break.", ("age_from", *_GROUP_COLUMNS),
            "age_from", only=("grouped_by", "age")),
    ),
)
RATE_TABLE = Output("rate_table", "Rate table for analyses", "none",
    (_MATERIAL, _DIAM_MM, FAIL_RATE, REPAIR_H, FORMAT))
BREAKS = Output(
    "breaks", "Breaks and their pipes", "input",
    (
        Field("brk_status", "text", "Use of the record",
            "counted; unmatched (no pipe); too_early (older than its pipe); pipe_unused (removed, "
            "or no length); outside (the period); filtered; no_date."),
        PIPES.fields[-1],
        Field("brk_day", "text", "Day", "The date as it was read."),
        Field("brk_dist_m", "float", "Distance to its pipe", "If joined by position.", "m"),
        Field("brk_hours", "float", "Repair time as read", "From the log.", "h"),
        _OUTLIER,
    ),
    (Theme("status", "Use of each break", "brk_status", (
        MapClass("No pipe found", BAD, 2.0, "unmatched"),
        MapClass("Older than its pipe", POOR, 2.0, "too_early"),
        MapClass("Its pipe is not counted", FAIR, 2.0, "pipe_unused"),
        MapClass("No date", WORST, 2.0, "no_date"),
        MapClass("Counted", "#1a1a1a", 1.2, "counted"),
        MapClass("Outside the period", "#b9b5d8", 0.8, "outside"),
        MapClass("Filtered out", "#8c6bb1", 0.8, "filtered"),
    )),),
    (Excerpt("Breaks older than their pipe", "Check the pipe's date, or the break's id.",
        ("brk_day", "pipe_ref"), "brk_day", rows=10, only=("brk_status", "too_early")),),
)
AGEING = Output("ageing", "Ageing curves", "none", (
    _MATERIAL,
    Field("form", "text", "Form", "constant, exponential, power, saturating or wear-out."),
    Field("formula", "text", "Rate at age t", "Breaks per km and year."),
    _N_BREAKS,
    Field("oldest_y", "int", "Oldest", "Only 1% of the data lies beyond this age.", "years"),
    _LIFE_Y,
    Field("pace", "float", "Pace of ageing",
        "How much of the curve's slope the forecast follows, from 0 to 1: what the timing of each "
        "pipe's own breaks bears out."),
))
FORECAST = Output("forecast", "Forecast", "none", (
    _CAL_YEAR, _EXP_BREAKS,
    Field("exp_rate", "float", "Rate expected", "Over all pipes in service.", _PER_KM),
))
SURVIVAL = Output("survival", "Survival to the first break", "none", (
    _CAL_YEAR, _N_BREAKS,
    Field("first_brk", "int", "First breaks", "Of the pipes that were in place throughout."),
    Field("survival", "float", "Survival", "Share of them with no break yet at the year's end."),
    Field("surv_lo", "float", "Survival, at least", "Lower confidence bound."),
    Field("surv_hi", "float", "Survival, at most", "Upper confidence bound."),
    Field("density", "float", "Failure density", "First breaks for each pipe.", "1/year"),
    Field("hazard", "float", "Hazard", "First breaks for each pipe still unbroken.", "1/year"),
    Field("flow_rate", "float", "Failure flow", "All breaks for each pipe.", "1/year"),
))
SAMPLES = Output("samples", "Repair times and intervals", "none", (
    _SAMPLE,
    Field("n_values", "int", "Values", "Size of the sample."),
    Field("mean", "float", "Mean", "In the sample's unit."),
    Field("mean_lo", "float", "Mean, at least", "Lower confidence bound."),
    Field("mean_hi", "float", "Mean, at most", "Upper confidence bound."),
    Field("prec_pct", "float", "Precision", "Standard error over mean; under 6 is enough.", "%"),
    Field("median", "float", "Median", "In the sample's unit."),
    Field("spread", "float", "Range", "Largest less smallest."),
    Field("st_dev", "float", "Standard deviation", "In the sample's unit."),
    Field("normal_dev", "bool", "Normal by mean deviation", "A quick test of normality."),
    Field("normal_rng", "bool", "Normal by range", "Another, for up to 70 values."),
))
FITS = Output("fits", "Distribution fits", "none", (
    _SAMPLE,
    Field("law", "text", "Distribution", "The best fit of each sample comes first."),
    Field("param_1", "float", "First parameter",
        "The mean (of logarithms for lognormal, before the cut for truncated normal); the scale "
        "for gamma and Weibull."),
    Field("param_2", "float", "Second parameter",
        "The matching standard deviation; the shape for gamma and Weibull."),
    Field("aic", "float", "AIC", "Akaike's criterion: lower is better."),
    Field("ks_d", "float", "Kolmogorov's D", "Largest gap between observed and fitted shares."),
    Field("ks_p", "float", "Kolmogorov's p", "Under 0.05 rejects the fit; 0.005 is the least."),
    Field("chi2_p", "float", "Chi-square p", "Under 0.05 rejects the fit."),
    Field("gamma_val", "float", "Gamma-percent value", "Exceeded by the chosen share of values."),
))
OUTPUTS = (PIPES, GROUPS, RATE_TABLE, BREAKS, AGEING, FORECAST, SURVIVAL, SAMPLES, FITS)
FIGURES = (
    Field("first_day", "text", "First day", "Of the records that were used."),
    Field("last_day", "text", "Last day", "Of the records that were used."),
    _N_BREAKS, _KM_YEARS, _OBS_RATE, _RATE_LO, _RATE_HI, MTTR_H,
    Field("unmatched", "int", "Breaks without a pipe", "In the period; not counted."),
    Field("too_early", "int", "Breaks older than their pipe", "In the period; not counted."),
    Field("outliers", "int", "Outlier pipes", "With more breaks than their group explains."),
    Field("forecast_year", "int", "Year of the forecast", "Its last."),
    _EXP_BREAKS,
)
# fmt: on
