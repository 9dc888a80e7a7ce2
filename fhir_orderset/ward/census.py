"""Who is admitted: patients, their diagnoses and services, and the course of each stay."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
from numpy.typing import NDArray

from fhir_orderset.records import Concept, Stay
from fhir_orderset.ward.records import BASE, HOUR, Courses, slug

ICD_10_CM = "http://hl7.org/fhir/sid/icd-10-cm"
FIRST_DAY = datetime(2024, 1, 1, tzinfo=UTC).timestamp()
YEAR = 366 * 24 * HOUR
READMITTED = 0.04
ASTHMA_IN_A_HOSPITAL = 0.2

ASTHMA_SERVICES = ("General paediatrics", "Pulmonology", "Paediatric intensive care")
OTHER_SERVICES = (
    ("Infant care", "J21.0", "Acute bronchiolitis due to respiratory syncytial virus"),
    ("General surgery", "K35.80", "Unspecified acute appendicitis"),
    ("Gastroenterology", "K52.9", "Noninfective gastroenteritis and colitis, unspecified"),
    ("Neurology", "R56.00", "Simple febrile convulsions"),
    ("Endocrinology", "E10.10", "Type 1 diabetes mellitus with ketoacidosis without coma"),
    ("Infectious diseases", "L03.90", "Cellulitis, unspecified"),
    ("Nephrology", "N10", "Acute pyelonephritis"),
    ("Haematology", "D57.00", "Hb-SS disease with crisis, unspecified"),
    ("Oncology", "C91.00", "Acute lymphoblastic leukemia not having achieved remission"),
    ("Neonatology", "P59.9", "Neonatal jaundice, unspecified"),
    ("Otolaryngology", "J35.3", "Hypertrophy of tonsils with hypertrophy of adenoids"),
    ("Cardiology", "Q21.0", "Ventricular septal defect"),
    ("Orthopaedics", "M41.129", "Adolescent idiopathic scoliosis, site unspecified"),
    ("Rheumatology", "M30.3", "Mucocutaneous lymph node syndrome [Kawasaki]"),
    ("Neurosurgery", "G91.9", "Hydrocephalus, unspecified"),
    ("Urology", "N13.30", "Unspecified hydronephrosis"),
    ("Adolescent medicine", "F50.9", "Eating disorder, unspecified"),
)
# By severity: mild, moderate, severe, and in intensive care.
_SEVERITY_SHARES = (0.34, 0.36, 0.2, 0.1)
_HOURS_IN_HOSPITAL = np.array([(17, 28), (24, 50), (44, 80), (70, 120)])
_ASTHMA = (
    Concept("Mild intermittent asthma with (acute) exacerbation", ICD_10_CM, "J45.21"),
    Concept("Moderate persistent asthma with (acute) exacerbation", ICD_10_CM, "J45.41"),
    Concept("Moderate persistent asthma with status asthmaticus", ICD_10_CM, "J45.42"),
    Concept("Severe persistent asthma with status asthmaticus", ICD_10_CM, "J45.52"),
)
_ALONGSIDE = {
    "pneumonia": Concept("Pneumonia, unspecified organism", ICD_10_CM, "J18.9"),
    "allergic": Concept("Allergic rhinitis, unspecified", ICD_10_CM, "J30.9"),
    "intensive": Concept("Acute respiratory failure with hypoxia", ICD_10_CM, "J96.01"),
}


@dataclass(frozen=True)
class Pathway:
    """A kind of stay other than for asthma."""

    name: str
    service: str
    diagnosis: Concept


@dataclass(frozen=True)
class Census:
    stays: list[Stay]
    courses: Courses
    traits: dict[str, NDArray[np.bool_]]
    """The stays that each `who` of an occasion stands for."""


def other_pathways(services: int, count: int) -> list[Pathway]:
    pathways = []
    for number in range(count):
        service, code, name = OTHER_SERVICES[number % services]
        pathways.append(
            Pathway(f"{service} {number // services + 1}", service, Concept(name, ICD_10_CM, code))
        )
    return pathways


def admit(count: int, pathways: Sequence[Pathway], random: np.random.Generator) -> Census:
    severity = _dealt(count, _SEVERITY_SHARES, random)
    weights = 1 / (np.arange(len(pathways)) + 10)
    shares = [ASTHMA_IN_A_HOSPITAL, *(1 - ASTHMA_IN_A_HOSPITAL) * weights / weights.sum()]
    pathway = _dealt(count, shares, random) - 1
    asthma = pathway < 0
    emergency = ~asthma | (random.random(count) < 0.93)
    traits = {
        "asthma": asthma,
        "emergency": asthma & emergency,
        "emergency severe": asthma & emergency & (severity >= 2),
        "severe": asthma & (severity >= 2),
        "intensive": asthma & (severity == 3),
        "ward": asthma & (severity < 3),
        "pneumonia": asthma & (severity > 0) & (random.random(count) < 0.24),
        "allergic": asthma & (random.random(count) < 0.24),
    } | {other.name: pathway == number for number, other in enumerate(pathways)}

    admitted = np.sort(FIRST_DAY + 60 * random.integers(YEAR // 60, size=count))
    stays = []
    for number, patient in enumerate(_patients(admitted, random).tolist()):
        if asthma[number]:
            service = ASTHMA_SERVICES[max(severity[number] - 1, 0)]
            diagnoses = [
                _ASTHMA[severity[number]],
                *(d for who, d in _ALONGSIDE.items() if traits[who][number]),
            ]
        else:
            service, diagnoses = pathways[pathway[number]].service, [pathways[pathway[number]].diagnosis]
        stays.append(
            Stay(
                id=f"stay-{number + 1}",
                patient=f"child-{patient + 1}",
                admitted=float(admitted[number]),
                cohort=service,
                services=(Concept(service, f"{BASE}/service", slug(service)),),
                diagnoses=tuple(diagnoses),
            )
        )

    def hours(which: NDArray[np.bool_], low: float, high: float) -> NDArray[np.float64]:
        return np.where(which, np.round(random.uniform(low, high, count) * HOUR), np.nan)

    courses = Courses(
        arrived=hours(emergency, -6.5, -6.0),
        intensive_from=hours(traits["intensive"], 2.0, 2.2),
        intensive_until=hours(traits["intensive"], 41, 60),
        discharged=np.round(random.uniform(*_HOURS_IN_HOSPITAL[severity].T) * HOUR),
    )
    return Census(stays, courses, traits)


def _dealt(count: int, shares: Sequence[float], random: np.random.Generator) -> NDArray[np.intp]:
    """Classes in their exact shares, so that even a small ward has some of each."""
    edges = np.cumsum(shares) / sum(shares)
    return np.searchsorted(edges, (random.permutation(count) + 0.5) / count)


def _patients(admitted: NDArray[np.float64], random: np.random.Generator) -> NDArray[np.intp]:
    """A few of the children of the year's first five months come back in its second half."""
    early = np.flatnonzero(admitted < FIRST_DAY + 0.42 * YEAR)
    late = np.flatnonzero(admitted > FIRST_DAY + 0.5 * YEAR)
    count = min(round(READMITTED * len(admitted)), len(early), len(late))
    patient = np.arange(len(admitted))
    patient[random.choice(late, count, replace=False)] = random.choice(early, count, replace=False)
    return np.unique(patient, return_inverse=True)[1]
