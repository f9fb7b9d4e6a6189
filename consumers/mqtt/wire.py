"""The parts of Sparkplug B's Protocol Buffers messages that the bridge reads, by their numbers."""

from typing import Any

from google.protobuf import descriptor_pool, message_factory
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto

# A type in brackets is a list. Text is taken as bytes, so that one bad name spoils no other.
_MESSAGES = {
    "Payload": {1: "timestamp uint64", 2: "metrics [Metric]"},
    "Metric": {
        1: "name bytes",
        2: "alias uint64",
        3: "timestamp uint64",
        4: "datatype uint32",
        7: "is_null bool",
        9: "properties Properties",
        10: "int_value uint32",
        11: "long_value uint64",
        12: "float_value float",
        13: "double_value double",
        14: "boolean_value bool",
        18: "template_value Template",
    },
    "Template": {2: "metrics [Metric]", 5: "is_definition bool"},
    "Properties": {1: "keys [bytes]", 2: "values [Property]"},
    "Property": {3: "int_value uint32"},
}


def _payload_class() -> Any:
    file = FileDescriptorProto(name="sparkplug.proto", package="sparkplug", syntax="proto2")
    for message, fields in _MESSAGES.items():
        described = file.message_type.add(name=message)
        for number, text in fields.items():
            name, written = text.split()
            kind = written.strip("[]")
            field = described.field.add(name=name, number=number)
            field.label = field.LABEL_OPTIONAL if kind == written else field.LABEL_REPEATED
            if kind in _MESSAGES:
                field.type, field.type_name = field.TYPE_MESSAGE, f".sparkplug.{kind}"
            else:
                field.type = FieldDescriptorProto.Type.Value(f"TYPE_{kind.upper()}")
    pool = descriptor_pool.DescriptorPool()
    pool.Add(file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName("sparkplug.Payload"))


Payload = _payload_class()
