"""Every published table. Each is written in every release, empty if need be."""

from fleetrate.publish.export_schemas import EXPORT_SCHEMAS
from fleetrate.publish.method_schemas import METHOD_SCHEMAS
from fleetrate.publish.rate_schemas import RATE_SCHEMAS
from fleetrate.publish.record_schemas import RECORD_SCHEMAS

SCHEMAS = RATE_SCHEMAS | RECORD_SCHEMAS | METHOD_SCHEMAS | EXPORT_SCHEMAS
