"""Reads and renders a policy of any kind, whether it is for the paper's link or for NR."""

from typing import Annotated, get_args

from pydantic import BeforeValidator, Field

from ...model.policy import NrPolicy, Policy, PolicyKind
from ..fields import Json
from .nr_policy import SLOTTED_VERSION, NrPolicyBody, render_nr_policy
from .policy import (
    LATE_REPORTS_VERSION,
    VERSION,
    ExactPolicy,
    FixedPolicy,
    TrackingPolicy,
    render_shannon_policy,
)

_LATEST_VERSIONS = {"tracking": LATE_REPORTS_VERSION, "nr": SLOTTED_VERSION}


def _check_format(policy: object) -> object:
    """Return `policy`, or raise `ValueError` if it is not a policy of a known version and kind.

    This runs before the fields are checked, as a policy of another version would give an error for each.
    """
    if not isinstance(policy, dict):
        raise ValueError("Give the policy object of a plan whose status is optimal or feasible.")
    if "policy" in policy:
        raise ValueError("This looks like a whole plan. Give only its policy.")
    versions = range(VERSION, _LATEST_VERSIONS.get(str(policy.get("kind")), VERSION) + 1)
    if policy.get("version") not in (*versions, *map(str, versions)):
        known = " or ".join(map(str, versions))
        raise ValueError(f"This service reads such policies of version {known} only. Plan again to get one.")
    if policy.get("kind") not in get_args(PolicyKind):
        raise ValueError(f"A policy's kind is one of {', '.join(get_args(PolicyKind))}.")
    return policy


def _check_shannon(policy: object) -> object:
    if isinstance(policy, dict) and policy.get("kind") == "nr":
        raise ValueError("This policy is for an NR link. Post it to /v1/grants.")
    return _check_format(policy)


def _check_nr(policy: object) -> object:
    if isinstance(checked := _check_format(policy), dict) and checked["kind"] != "nr":
        raise ValueError(
            "This policy is for the paper's link. Post it to /v1/allocate, or plan with radio.nr."
        )
    return _check_schedulable(checked)


def _check_schedulable(policy: object) -> object:
    """Return `policy`, or raise `ValueError` unless it can be run without the station's slot numbers."""
    checked = _check_format(policy)
    if isinstance(checked, dict) and checked["kind"] == "nr" and int(checked["version"]) == SLOTTED_VERSION:
        raise ValueError(
            "This NR policy has version 2: it is for TDD, camera rates or packets, which need the station's "
            "slot numbers. Put its request to /v1/cells instead."
        )
    return checked


_ShannonPolicy = ExactPolicy | TrackingPolicy | FixedPolicy
PolicyBody = Annotated[
    _ShannonPolicy | NrPolicyBody, Field(discriminator="kind"), BeforeValidator(_check_format)
]
SchedulablePolicyBody = Annotated[PolicyBody, BeforeValidator(_check_schedulable)]
ShannonPolicyBody = Annotated[_ShannonPolicy, Field(discriminator="kind"), BeforeValidator(_check_shannon)]
GrantsPolicyBody = Annotated[NrPolicyBody, BeforeValidator(_check_nr)]


def render_policy(policy: Policy | NrPolicy) -> Json:
    """Return a policy as plain JSON data, at full precision."""
    return render_nr_policy(policy) if isinstance(policy, NrPolicy) else render_shannon_policy(policy)
