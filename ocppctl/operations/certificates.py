from ocppctl.operations.definition import Operation

OPERATIONS: tuple[Operation, ...] = ()
