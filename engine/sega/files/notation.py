"""What people write around a number: a currency, a percent sign, brackets for a loss, a dash for nothing."""

import polars as pl

ISO_CURRENCIES = """
AED AFN ALL AMD ANG AOA ARS AUD AWG AZN BAM BBD BDT BGN BHD BIF BMD BND BOB BRL BSD BTN BWP BYN BZD CAD CDF CHF CLP CNY
COP CRC CUP CVE CZK DJF DKK DOP DZD EGP ERN ETB EUR FJD FKP GBP GEL GHS GIP GMD GNF GTQ GYD HKD HNL HRK HTG HUF IDR ILS
INR IQD IRR ISK JMD JOD JPY KES KGS KHR KMF KPW KRW KWD KYD KZT LAK LBP LKR LRD LSL LYD MAD MDL MGA MKD MMK MNT MOP MRU
MUR MVR MWK MXN MYR MZN NAD NGN NIO NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PYG QAR RON RSD RUB RWF SAR SBD SCR SDG SEK
SGD SHP SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRY TTD TWD TZS UAH UGX USD UYU UZS VES VND VUV WST XAF XCD XOF
XPF YER ZAR ZMW ZWG
"""
LOCAL_CURRENCIES = """
kr Kr zł Kč Ft lei Lei Fr SFr Rs Rp RM RMB TL DM KSh Ksh TSh USh Tk Bs Gs S/ din kn NIS CFA FCFA Euro euro Dhs đ лв руб
грн дин р 円 元 원 บาท
"""
CURRENCIES = frozenset((ISO_CURRENCIES + LOCAL_CURRENCIES).split())
PERCENT = ("%", "％", "‰")
FULL_WIDTH = dict(zip("０１２３４５６７８９．，－＋", "0123456789.,-+", strict=True))
UNIT = r"\p{L}{0,3}\p{Sc}\p{L}{0,3}|[%％‰]|\p{L}{1,4}[./]?"
BARE = r"^[-+(]?[0-9.,'’\s]*([0-9][eE][-+]?[0-9]+|(?i:inf|infinity))?[-)]?$"
DASH = r"^[-–—−]{1,2}$"
ZERO = r"^-?[0.,]+$"
NEGATIVE = r"^\(\s*(.+?)\s*\)$|^(.+)-$"


def units_in(cells: pl.Series) -> pl.Series:
    return cells.filter(~cells.str.contains(BARE)).str.extract(f"({UNIT})").drop_nulls().unique()


def is_currency(unit: str) -> bool:
    return unit.rstrip(".") in CURRENCIES or bool(pl.Series([unit]).str.contains(r"\p{Sc}").item())


def has_one_unit(cells: pl.Series) -> bool:
    """Or none. Letters that are no known currency must look like a unit: 'R 12.50' is an amount, and 'Q1' a label."""
    units = units_in(cells)
    if len(units) != 1:
        return units.is_empty()
    if units[0] in PERCENT or is_currency(units[0]):
        return True
    spaced = cells.str.contains(r"\p{L}[./]?\s[-(]?[0-9]|[0-9]\s\p{L}").any()
    return spaced and (units[0] == "R" or cells.str.contains("[0-9][.,][0-9]").any())


def undress(cells: pl.Series, raw: pl.Series) -> tuple[pl.Series, list[str]] | None:
    """Bare numerals, and a phrase for each thing reinterpreted. None where the cells do not share one unit."""
    cells, said = cells.str.replace_many(FULL_WIDTH).str.replace("^[–−]|−", "-"), []
    if not has_one_unit(cells):
        return None
    marked = pl.repeat(False, len(cells), eager=True)
    unit = next(iter(units_in(cells)), None)
    if unit is not None:
        sign = pl.escape_regex(unit)
        bare = cells.str.replace(rf"^([-+(]?)\s*{sign}\s*|\s*{sign}([-)]?)$", "${1}${2}")
        marked, cells = (bare != cells).fill_null(False), bare
        # 0.34 beside 34% is on another scale, whereas 34 beside $34 is not.
        if not is_currency(unit) and not (marked | cells.str.contains(f"{ZERO}|{DASH}")).all():
            return None
        said.append(f"34{unit} was read as 34" if unit in PERCENT else f"amounts were read without their '{unit}'")
    cells = cells.str.replace(r"([0-9])[.,][-–—]{1,2}$", "${1}")  # 12.– is twelve exactly
    dashes = cells.str.contains(DASH).fill_null(False)
    negative = (cells.str.contains(NEGATIVE) & ~dashes).fill_null(False)
    if negative.any():
        said.append(f"cells such as '{raw.filter(negative)[0].strip():.20}' were read as negative")
    if dashes.any():
        # Elsewhere a dash is as likely to mean missing. Spreadsheets pad theirs, and then show no zeros.
        styled = bool(said) or raw.filter(dashes).str.ends_with(" ").all()
        if not (marked.filter(dashes).all() or (styled and not cells.str.contains(ZERO).any())):
            return None
        cells = cells.set(dashes, "0")
        said.append("a dash was read as 0 (if it means missing, list it in the reading option 'missing')")
    return (cells.str.replace(NEGATIVE, "-${1}${2}") if negative.any() else cells), said
