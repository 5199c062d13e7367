"""What the name of a column says about its role."""

import re

from vnskmed.distances.inputs.column_names import any_word, plain_name
from vnskmed.files.table import Column

FROM = any_word("from origin orig source src input client start")
TO = any_word("to destination dest target dst site end")
DEMAND = any_word("demands? weights? pop[0-9]* population people")
CAPACITY = any_word("cap capacity capacities")
OPENING_COST = any_word(r"(fixed|opening|setup|set.up|building)[\s_.-]?(costs?|charges?)")
SURELY_DISTANCE = any_word("dist distances? dissimilarity km miles minutes meters metres snps")
DISTANCE = any_word(f"{SURELY_DISTANCE.pattern} d cost time duration length seconds")
SIMILARITY = any_word("sim similarity identity pident ani corr correlation score tanimoto")
COUNT = any_word("freq frequency counts? n")
TIME = any_word("t time timestamp datetime date ds day week month quarter year hour step period")
# Whole names of a column that numbers the rows, and of one that labels them.
ID = re.compile(
    r"(?i:(object|f)?id|id_ref|zip( ?code)?|idx|index|key|"
    r"row( ?(names?|n\w+))?|no\.?|nr\.?|#|unnamed: 0|.*[ _.-]id)|.*[a-z]I[dD]"
)
LABEL = re.compile(
    r"(client|customer|demand|origin|from|tract|zone|town|city|village|zip|postcode|geoid|fips|node|point|"
    r"sample|gene|country|region)s?([ _.]?(id|name|code|no))?|(id|name|code)|.+[/\\].+",
    re.IGNORECASE,
)


def says(pattern: re.Pattern[str], column: Column) -> bool:
    return column.named and bool(pattern.search(plain_name(column.name)))


def are_numbered(columns: list[Column]) -> bool:
    """Whether the names differ in their digits alone, as in S1, S2 and S3."""
    stems = {re.sub(r"\d+", "", column.name) for column in columns}
    return len(stems) == 1 < len(columns) and columns[0].named


def holds_times(column: Column) -> bool:
    """By its name, or by cells such as 2021-03-01, 1/3/2021 or 12:30."""
    is_date = re.match(r"\d{4}-\d\d|\d\d?[/.]\d\d?[/.]\d\d|\d\d?:\d\d", column.text(0))
    return bool(is_date or (column.named and TIME.fullmatch(plain_name(column.name))))
