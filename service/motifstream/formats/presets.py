"""Presets: the fields in which each known producer puts an edge's source, destination and time."""

from dataclasses import dataclass, replace
from typing import Literal

from motifstream.formats.reading import FieldValues
from motifstream.units import MINUTE, SECOND

Syntax = Literal["json", "table", "protobuf"]


@dataclass(frozen=True)
class Headless:
    """How to recognise a producer's row that has no header (`pattern`), and the names of its columns."""

    pattern: str
    delimiter: str
    columns: str


@dataclass(frozen=True)
class Preset:
    """Describes the records of one producer.

    `src`, `dst` and `time` each list field names, and the first of them that has a value is used.
    `lateness_ns` is the default for how far out of time order this producer's records may arrive.
    """

    name: str
    src: tuple[str, ...]
    dst: tuple[str, ...]
    time: tuple[str, ...]
    lateness_ns: int
    syntaxes: tuple[Syntax, ...] = ("json", "table")
    units: tuple[tuple[str, str], ...] = ()  # of the time fields whose unit is fixed
    addresses: bool = True  # both ends must be IP addresses
    flow_time: bool = True  # the time must be above zero and at most 2^32 seconds
    dual_stack: bool = False  # the ends of the IP version that is not in use are all zeros
    required: tuple[str, ...] = ()  # further fields needed for a match, where the three names are too common
    signatures: tuple[str, ...] = ()  # each lists fields that together identify the producer
    # The next four tell flows from the producer's other events, which are skipped.
    only: FieldValues = ()  # where a flow has one of these fields, it has one of the listed values
    never: tuple[str, ...] = ()  # a flow has none of these fields
    # A record with `uid` is no flow if it has none of `flow_fields` and has a field that is not in `common`.
    flow_fields: tuple[str, ...] = ()
    common: tuple[str, ...] = ()
    unanswered: FieldValues = ()  # with one of these values, --add-reply adds no reverse edge
    exporter: tuple[str, ...] = ()  # fields that name the router or probe that reported the flow
    headless: tuple[Headless, ...] = ()


PLAIN = Preset("plain", ("src",), ("dst",), ("time",), 5 * SECOND, addresses=False, flow_time=False)

# The words that the patterns of headless rows look for. A line's outline keeps these, and no others.
_ZEEK_STATES = "S0 S1 S2 S3 SF SH SHR REJ RSTO RSTR RSTOS0 RSTRH OTH"
KEYWORDS = f"{_ZEEK_STATES} OK NODATA SKIPDATA T U I O A B C D E".split()

_IP = r"[\da-fA-F]*[.:][\da-fA-F.:]+"
_VPC_ROW = rf"\d \S+ \S+( ({_IP}|-)){{2}}( \S+){{5}}( (\d{{10}}|-)){{2}} \S+ (OK|NODATA|SKIPDATA)( .*)?"
_VPC_COLUMNS = (
    "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start end action "
    "log-status"
)
_AZURE_ROW = rf"\d{{10,13}},{_IP},{_IP},\d+,\d+,"
_AZURE_COLUMNS = "flowTime sourceIP destinationIP sourcePort destinationPort protocol direction "
_IPFIX_STARTS = tuple(f"flowStart{unit}seconds" for unit in ("Nano", "Micro", "Milli", ""))

GOFLOW2 = Preset(
    "goflow2", ("src_addr",), ("dst_addr",), ("time_flow_start_ns",), 2 * MINUTE,
    units=(("time_flow_start_ns", "ns"),), exporter=("sampler_address", "SamplerAddress"),
)  # fmt: skip
GOFLOW2_V1 = replace(
    GOFLOW2,
    src=("SrcAddr",),
    dst=("DstAddr",),
    time=("TimeFlowStartMs", "TimeFlowStart"),
    units=(("TimeFlowStartMs", "ms"), ("TimeFlowStart", "s")),
)
GOFLOW2_PROTOBUF = replace(
    GOFLOW2,
    time=GOFLOW2.time + GOFLOW2_V1.time,
    units=GOFLOW2.units + GOFLOW2_V1.units,
    syntaxes=("protobuf",),
)

_ZEEK_LOGS = (
    "dns http ssl x509 files weird notice ssh smtp ftp dhcp ntp snmp sip quic ocsp stats capture_loss "
    "kerberos ntlm dce_rpc smb_files smb_mapping rdp software tunnel dpd known_hosts known_services"
)
_ZEEK = Preset(
    "zeek",
    ("id.orig_h", "id_orig_h"),
    ("id.resp_h", "id_resp_h"),
    ("ts",),
    5 * MINUTE,
    only=(("_path", ("conn",)),),
    signatures=("_path ts",),
    flow_fields=("conn_state", "history", "orig_pkts", "orig_bytes"),
    common=(
        "ts", "uid", "id.orig_h", "id.orig_p", "id.resp_h", "id.resp_p", "proto", "service", "duration",
        "resp_bytes", "resp_pkts", "orig_ip_bytes", "resp_ip_bytes", "local_orig", "local_resp",
    ),
    unanswered=(("resp_pkts", ("0",)),),
    exporter=("_system_name", "_node_name"),
    headless=(
        Headless(
            rf"[\d.]+\t\w+(\t[^\t]*){{9}}\t({_ZEEK_STATES.replace(' ', '|')})(\t.*)?",
            "\t",
            "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes "
            "conn_state",
        ),
    ),
)  # fmt: skip
_PMACCT = Preset(
    "pmacct",
    ("ip_src",),
    ("ip_dst",),
    ("timestamp_start", "timestamp_min", "stamp_inserted"),
    3 * MINUTE,
    signatures=("event_type writer_id",),
    only=(("event_type", ("purge",)),),
    exporter=("peer_ip_src", "peer_src_ip"),
)
_IPFIX = Preset(
    "ipfix",
    ("sourceIPv4Address", "sourceIPv6Address"),
    ("destinationIPv4Address", "destinationIPv6Address"),
    _IPFIX_STARTS,
    2 * MINUTE,
    dual_stack=True,
    exporter=("exporterIPv4Address", "exporterIPv6Address"),
)
_NUMBERED_IPFIX = replace(
    _IPFIX, src=("8", "27"), dst=("12", "28"), time=("156", "154", "152", "150"), syntaxes=("json",)
)


def _renamed(preset: Preset, prefix: str) -> Preset:
    src, dst, time = (
        tuple(prefix + name for name in names) for names in (preset.src, preset.dst, preset.time)
    )
    return replace(preset, src=src, dst=dst, time=time)


PRESETS = (
    GOFLOW2,
    GOFLOW2_V1,
    GOFLOW2_PROTOBUF,
    _PMACCT,
    replace(_PMACCT, src=("SRC_IP",), dst=("DST_IP",), syntaxes=("table",)),
    _ZEEK,
    Preset(
        "zeek",
        ("conn.id.orig_h", "conn.id_orig_h"),
        ("conn.id.resp_h", "conn.id_resp_h"),
        ("conn.ts",),
        _ZEEK.lateness_ns,
        syntaxes=("json",),
        never=tuple(f"{log}.ts" for log in _ZEEK_LOGS.split()),
        unanswered=(("conn.resp_pkts", ("0",)),),
    ),
    Preset(
        "suricata",
        ("src_ip",),
        ("dest_ip",),
        ("flow.start", "netflow.start"),
        11 * MINUTE,
        syntaxes=("json",),
        signatures=("event_type src_ip dest_ip", "event_type stats"),
        exporter=("host",),
        only=(("event_type", ("flow", "netflow")),),
        unanswered=(("flow.pkts_toclient", ("0",)), ("event_type", ("netflow",))),
    ),
    Preset(
        "ecs",
        ("source.ip",),
        ("destination.ip", "dest.ip"),
        ("event.start", "start_time", "@timestamp"),
        2 * MINUTE,
        signatures=("ecs.version source.ip", "ecs.version destination.ip"),
        only=(("flow.final", ("true",)), ("final", ("true",))),
        unanswered=(("destination.packets", ("0",)),),
        exporter=("observer.ip", "observer.hostname", "observer.name", "agent.name"),
    ),
    Preset(
        "hubble",
        ("flow.IP.source",),
        ("flow.IP.destination",),
        ("flow.time",),
        10 * SECOND,
        syntaxes=("json",),
        never=("lost_events", "node_status", "agent_event", "debug_event"),
        exporter=("flow.node_name", "node_name"),
    ),
    Preset("hubble", ("IP.source",), ("IP.destination",), ("time",), 10 * SECOND, syntaxes=("json",)),
    Preset(
        "aws-vpc",
        ("srcaddr",),
        ("dstaddr",),
        ("start",),
        20 * MINUTE,
        exporter=("interface-id",),
        # CloudWatch's exports put their own time before the row, as a date or as a cell of CSV.
        headless=(
            Headless(r"(\d+,)?" + _VPC_ROW, " ", _VPC_COLUMNS),
            Headless(r"\d{4}-\S+ " + _VPC_ROW, " ", "timestamp " + _VPC_COLUMNS),
        ),
    ),
    Preset(
        "nfdump",
        ("sa", "srcAddr", "src4_addr", "src6_addr"),
        ("da", "dstAddr", "dst4_addr", "dst6_addr"),
        ("ts", "firstSeen", "first", "t_first"),
        5 * MINUTE,
        exporter=("ra", "ip4_router", "ip6_router"),
    ),
    Preset(
        "argus",
        ("SrcAddr",),
        ("DstAddr",),
        ("StartTime",),
        MINUTE,
        unanswered=(("DstPkts", ("0",)), ("State", ("S_", "INT", "REQ"))),
    ),
    Preset(
        "tshark",
        ("ip.src", "ipv6.src"),
        ("ip.dst", "ipv6.dst"),
        ("frame.time_epoch",),
        PLAIN.lateness_ns,
        headless=(
            Headless(
                r"\d+\.\d{9}(\t(\w*[.:][\w.:,]+)?){2}((\t[\w.:,]*){2})?",
                "\t",
                "frame.time_epoch ip.src ip.dst ipv6.src ipv6.dst",
            ),
        ),
    ),
    Preset(
        "tshark",
        ("layers.ip_src", "layers.ipv6_src", "layers.ip.ip_ip_src", "layers.ipv6.ipv6_ipv6_src"),
        ("layers.ip_dst", "layers.ipv6_dst", "layers.ip.ip_ip_dst", "layers.ipv6.ipv6_ipv6_dst"),
        ("layers.frame_time_epoch", "layers.frame.frame_frame_time_epoch", "timestamp"),
        PLAIN.lateness_ns,
        syntaxes=("json",),
        never=("index._index",),
    ),
    Preset(
        "gcp-vpc",
        ("connection.src_ip",),
        ("connection.dest_ip",),
        ("start_time",),
        20 * MINUTE,
        exporter=("reporter",),
    ),
    Preset(
        "azure",
        ("sourceIP",),
        ("destinationIP",),
        ("flowTime",),
        10 * MINUTE,
        syntaxes=("table",),
        # A flow is logged again while it continues (C) and when it ends (E).
        only=(("flowState", ("B", "D")),),
        headless=(
            Headless(
                _AZURE_ROW + r"[TU],[IO],[AD](,[BCE](,\d*){4})?", ",", _AZURE_COLUMNS + "decision flowState"
            ),
            Headless(
                _AZURE_ROW + r"\d+,[IO],[BCDE],\w*(,\d*){4}", ",", _AZURE_COLUMNS + "flowState encryption"
            ),
        ),
    ),
    Preset(
        "ocsf",
        ("src_endpoint.ip",),
        ("dst_endpoint.ip",),
        ("start_time", "start_time_dt", "time", "time_dt"),
        20 * MINUTE,
        only=(("class_uid", ("4001",)),),  # Network Activity; HTTP and DNS would count a connection again
        exporter=("device.ip", "device.hostname"),
    ),
    _IPFIX,
    replace(
        _renamed(_IPFIX, "iana:"),
        signatures=("@type ipfix:templateId",),
        only=(("@type", ("ipfix.entry",)),),
        exporter=("ipfix:srcAddr", "iana:exporterIPv4Address"),
    ),
    replace(
        _IPFIX,
        src=("IPV4_SRC_ADDR", "IPV6_SRC_ADDR"),
        dst=("IPV4_DST_ADDR", "IPV6_DST_ADDR"),
        time=("FLOW_START_MICROSECONDS", "FLOW_START_MILLISECONDS", "FLOW_START_SEC", "FIRST_SWITCHED"),
        exporter=("EXPORTER_IPV4_ADDRESS", "EXPORTER_IPV6_ADDRESS"),
    ),
    replace(
        _IPFIX,
        src=("IPV4_SRC_ADDR", "IPV6_SRC_ADDR"),
        dst=("IPV4_DST_ADDR", "IPV6_DST_ADDR"),
        time=("time", "timestamp", "ts", "@timestamp"),
        required=("IPV6_SRC_ADDR",),
    ),
    # By the elements' numbers, as nProbe and vflow can write them.
    _NUMBERED_IPFIX,
    _renamed(_NUMBERED_IPFIX, "en0:id"),
    Preset(
        "otel",
        ("source.address",),
        ("destination.address",),
        ("flow.start", "network.flow.start"),
        2 * MINUTE,
        exporter=("flow.sampler_address", "network.flow.sampler_address"),
    ),
    Preset("silk", ("sIP",), ("dIP",), ("sTime",), 35 * MINUTE, exporter=("sensor", "sen")),
    Preset(
        "windows-firewall",
        ("src-ip",),
        ("dst-ip",),
        ("date+time",),
        MINUTE,
        syntaxes=("table",),
        only=(("action", ("ALLOW", "DROP", "OPEN", "OPEN-INBOUND")),),
        required=("action", "protocol", "src-port", "dst-port", "size"),
    ),
)
FORMAT_NAMES = ("auto", PLAIN.name, *dict.fromkeys(preset.name for preset in PRESETS))
