"""The sources of the methods, by the keys that methods carry."""

from collections.abc import Iterable
from typing import NamedTuple


class Reference(NamedTuple):
    citation: str
    entry: str


_SIM = "Statistics in Medicine"
REFERENCES = {
    "blackwelder": Reference(
        "Blackwelder 1982",
        "Blackwelder WC. “Proving the null hypothesis” in clinical trials. Controlled Clinical Trials 1982; 3: "
        "345–353.",
    ),
    "chan": Reference(
        "Chan 1998",
        "Chan ISF. Exact tests of equivalence and efficacy with a non-zero lower bound for comparative studies. "
        f"{_SIM} 1998; 17: 1403–1413.",
    ),
    "dersimonian-laird": Reference(
        "DerSimonian and Laird 1986",
        "DerSimonian R, Laird N. Meta-analysis in clinical trials. Controlled Clinical Trials 1986; 7: 177–188.",
    ),
    "farrington": Reference(
        "Farrington and Manning 1990",
        "Farrington CP, Manning G. Test statistics and sample size formulae for comparative binomial trials with "
        f"null hypothesis of non-zero risk difference or non-unity relative risk. {_SIM} 1990; 9: 1447–1454.",
    ),
    "fda": Reference(
        "FDA 2016",
        "US Food and Drug Administration. Non-Inferiority Clinical Trials to Establish Effectiveness: Guidance for "
        "Industry. 2016.",
    ),
    "fieller": Reference(
        "Fieller 1954",
        "Fieller EC. Some problems in interval estimation. Journal of the Royal Statistical Society B 1954; 16: "
        "175–185.",
    ),
    "hilton": Reference(
        "Hilton 2010",
        f"Hilton JF. Noninferiority trial designs for odds ratios and risk differences. {_SIM} 2010; 29: 982–993.",
    ),
    "hochberg": Reference(
        "Hochberg 1988",
        "Hochberg Y. A sharper Bonferroni procedure for multiple tests of significance. Biometrika 1988; 75: 800–802.",
    ),
    "koch": Reference(
        "Koch 2004",
        "Koch GG. Non-inferiority in confirmatory active control clinical trials: concepts and statistical methods. "
        "FDA/Industry Statistics Workshop, American Statistical Association, 2004.",
    ),
    "laster": Reference(
        "Laster, Johnson and Kotler 2006",
        "Laster LL, Johnson MF, Kotler ML. Non-inferiority trials: the ‘at least as good as’ criterion with "
        f"dichotomous data. {_SIM} 2006; 25: 1115–1130.",
    ),
    "miettinen": Reference(
        "Miettinen and Nurminen 1985",
        f"Miettinen O, Nurminen M. Comparative analysis of two rates. {_SIM} 1985; 4: 213–226.",
    ),
    "newcombe": Reference(
        "Newcombe 1998",
        "Newcombe RG. Interval estimation for the difference between independent proportions: comparison of eleven "
        f"methods. {_SIM} 1998; 17: 873–890.",
    ),
    "pocock": Reference(
        "Pocock 2003",
        "Pocock SJ. The pros and cons of noninferiority trials. Fundamental and Clinical Pharmacology 2003; 17: "
        "483–490.",
    ),
    "reml": Reference(
        "Viechtbauer 2005",
        "Viechtbauer W. Bias and efficiency of meta-analytic variance estimators in the random-effects model. "
        "Journal of Educational and Behavioral Statistics 2005; 30: 261–293.",
    ),
    "schoenfeld": Reference(
        "Schoenfeld 1983",
        "Schoenfeld DA. Sample-size formula for the proportional-hazards regression model. Biometrics 1983; 39: "
        "499–503.",
    ),
    "schuirmann": Reference(
        "Schuirmann 1987",
        "Schuirmann DJ. A comparison of the two one-sided tests procedure and the power approach for assessing the "
        "equivalence of average bioavailability. Journal of Pharmacokinetics and Biopharmaceutics 1987; 15: 657–680.",
    ),
    "wang": Reference(
        "Wang and others 2017",
        "Wang B, Wang H, Tu XM, Feng C. Comparisons of superiority, non-inferiority, and equivalence trials. "
        "Shanghai Archives of Psychiatry 2017; 29(6).",
    ),
    "welch": Reference(
        "Welch 1947",
        "Welch BL. The generalization of ‘Student's’ problem when several different population variances are "
        "involved. Biometrika 1947; 34: 28–35.",
    ),
}


class Citations:
    """Remembers what a document cites, so that its reference list holds exactly that."""

    def __init__(self) -> None:
        self._cited: set[Reference] = set()

    def __call__(self, keys: Iterable[str]) -> str:
        """The citation with a leading space, or nothing if there is nothing to cite."""
        references = [REFERENCES[key] for key in keys]
        self._cited.update(references)
        return f" ({'; '.join(reference.citation for reference in references)})" if references else ""

    def entries(self) -> list[str]:
        return sorted(reference.entry for reference in self._cited)
