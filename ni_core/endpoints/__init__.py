"""The types of outcome. To add one, write its module and list it here."""

from ni_core.endpoints.base import Endpoint
from ni_core.endpoints.binary import Binary
from ni_core.endpoints.continuous import Continuous
from ni_core.endpoints.log_normal import LogNormal
from ni_core.endpoints.time_to_event import TimeToEvent

ENDPOINTS: dict[str, type[Endpoint]] = {
    endpoint.kind: endpoint for endpoint in (Binary, Continuous, LogNormal, TimeToEvent)
}
