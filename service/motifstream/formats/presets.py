"""Where each producer keeps the two ends of an edge and its time."""

from dataclasses import dataclass, replace
from typing import Literal

from motifstream.units import MINUTE, SECOND

Syntax = Literal["json", "table", "protobuf"]
FieldValues = tuple[tuple[str, tuple[str, ...]], ...]


@dataclass(frozen=True)
class Headless:
    """A producer's usual row, for when it comes without a header."""

    pattern: str
    delimiter: str
    columns: str


@dataclass(frozen=True)
class Preset:
    """`src`, `dst` and `time` each list fields, of which the first that has a value is taken."""

    name: str
    src: tuple[str, ...]
    dst: tuple[str, ...]
    time: tuple[str, ...]
    lateness_ns: int
    syntaxes: tuple[Syntax, ...] = ("json", "table")
    units: tuple[tuple[str, str], ...] = ()  # of the time fields whose unit is fixed
    # In a flow both ends are IP addresses, and the time is neither zero nor past 32 bits of seconds.
    addresses: bool = True
    flow_time: bool = True
    signature: tuple[str, ...] = ()  # fields that together give the producer away, even with no edge
    only: FieldValues = ()  # a record is another kind of event if such a field has another value,
    never: tuple[str, ...] = ()  # or if it has one of these fields,
    implies: FieldValues = ()  # or if it has such a field and none of the fields listed with it
    unanswered: FieldValues = ()  # the values which show that a record stands for no reply
    headless: Headless | None = None


PLAIN = Preset("plain", ("src",), ("dst",), ("time",), 5 * SECOND, addresses=False, flow_time=False)

# What people call the three fields, best first, in lower case and without punctuation.
SRC_NAMES = (
    "src source srcip sourceip srcaddr srcaddress sourceaddress sourceipaddress ipv4srcaddr srcnode "
    "sourcenode srcid sourceid srchost from fromnodeid fromnode fromid sender origin client clientip u node1"
)
DST_NAMES = (
    "dst dest destination target dstip destip destinationip targetip dstaddr destaddr dstaddress "
    "destinationaddress destinationipaddress ipv4dstaddr dstnode targetnode dstid targetid dsthost tgt to "
    "tonodeid tonode toid receiver recipient server serverip v node2"
)
TIME_NAMES = (
    "timens timeus timems time timestamp ts datetime starttime start eventtime unixts unixtime epoch "
    "timestampns timestampus timestampms flowstartmilliseconds seconds createdat date t"
)

GOFLOW2 = Preset(
    "goflow2", ("src_addr",), ("dst_addr",), ("time_flow_start_ns",), 2 * MINUTE,
    units=(("time_flow_start_ns", "ns"),),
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
    implies=(("uid", ("conn_state", "history", "orig_pkts", "orig_bytes")),),
    unanswered=(("resp_pkts", ("0",)),),
    headless=Headless(
        r"[\d.]+\tC\w+(\t[^\t]*){9}\t(S[0-3FH]R?|REJ|RST\w+|OTH)\t.*",
        "\t",
        "ts uid id.orig_h id.orig_p id.resp_h id.resp_p proto service duration orig_bytes resp_bytes "
        "conn_state",
    ),
)

PRESETS = (
    GOFLOW2,
    GOFLOW2_V1,
    GOFLOW2_PROTOBUF,
    Preset(
        "pmacct",
        ("ip_src",),
        ("ip_dst",),
        ("timestamp_start", "timestamp_min", "stamp_inserted"),
        3 * MINUTE,
        signature=("event_type", "writer_id"),
        only=(("event_type", ("purge",)),),
    ),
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
        signature=("event_type", "src_ip", "dest_ip"),
        only=(("event_type", ("flow", "netflow")),),
        unanswered=(("flow.pkts_toclient", ("0",)), ("event_type", ("netflow",))),
    ),
    Preset(
        "ecs",
        ("source.ip",),
        ("destination.ip", "dest.ip"),
        ("event.start", "start_time", "@timestamp"),
        2 * MINUTE,
        only=(("flow.final", ("true",)), ("final", ("true",))),
        unanswered=(("destination.packets", ("0",)),),
    ),
    Preset(
        "hubble",
        ("flow.IP.source",),
        ("flow.IP.destination",),
        ("flow.time",),
        10 * SECOND,
        syntaxes=("json",),
        never=("lost_events", "node_status", "agent_event", "debug_event"),
    ),
    Preset("hubble", ("IP.source",), ("IP.destination",), ("time",), 10 * SECOND, syntaxes=("json",)),
    Preset(
        "aws-vpc",
        ("srcaddr",),
        ("dstaddr",),
        ("start",),
        20 * MINUTE,
        headless=Headless(
            r"\d \S+ eni-\S+( +\S+){11}",
            " ",
            "version account-id interface-id srcaddr dstaddr srcport dstport protocol packets bytes start "
            "end action log-status",
        ),
    ),
    Preset(
        "nfdump",
        ("sa", "srcAddr", "src4_addr", "src6_addr"),
        ("da", "dstAddr", "dst4_addr", "dst6_addr"),
        ("ts", "firstSeen", "first", "t_first"),
        5 * MINUTE,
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
        headless=Headless(
            r"\d+\.\d{9}(\t(\w*[.:][\w.:,]+)?){2}((\t[\w.:,]*){2})?",
            "\t",
            "frame.time_epoch ip.src ip.dst ipv6.src ipv6.dst",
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
)
FORMAT_NAMES = ("auto", PLAIN.name, *dict.fromkeys(preset.name for preset in PRESETS))
