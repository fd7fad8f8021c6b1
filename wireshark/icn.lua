-- Wireshark dissector for the routers of `harness`: NDNLPv2 on Ethernet type 0x8624, with the
-- routing and data planes that docs/wire-format.md specifies. Tested with Wireshark 4.0.
--
--   tshark -X lua_script:icn.lua -r lab.pcapng -Y 'icn.prefix == "/video"'
--
-- Entries appear once, in the first transmission of the frame that completes their message, so
-- that counting icn.entry agrees with `harness analyze`.

local icn = Proto("icn", "Name-based routing over NDNLPv2")

-- Each protocol's kinds of entry and own fields, by their numbers on the wire. They come from a
-- legend: one of those at the end of this file, or the description of the frame's interface.
local protocols, legends = {}, {}

local function read_legend(legend)
  if legends[legend] == nil then
    local name, topic, entries, fields =
      legend:match("^protocol ([%w_-]+) as ([%w_-]+); entries(.*); fields(.*)$")
    local read = name and { name = name, topic = topic, entries = {}, fields = {} } or false
    for entry in (entries or ""):gmatch("%S+") do read.entries[#read.entries + 1] = entry end
    for field, list, type in (fields or ""):gmatch("([%w_-]+):(%[?)(%a+)") do
      read.fields[#read.fields + 1] = { name = field, type = type, is_list = list == "[" }
    end
    legends[legend] = read
  end
  return legends[legend]
end

local function declare(legend)
  protocols[read_legend(legend).topic] = read_legend(legend)
end

-- The kinds that serve trees under every protocol.
local TREE_MESSAGES = {
  [16] = "root-update", [17] = "root-query", [18] = "root-reply", [19] = "root-notice",
  [20] = "join", [21] = "leave", [22] = "join-response", [23] = "subscribe", [24] = "unsubscribe",
}

local T = {
  DIGEST_COMPONENT = 2, INTEREST = 5, NAME = 7, COMPONENT = 8, NONCE = 10, PARAMETERS = 36,
  FRAGMENT = 80, LP_SEQUENCE = 81, FRAG_INDEX = 82, FRAG_COUNT = 83, LP_PACKET = 100,
  SESSIONS = 900, NEXT_EXPECTED = 904, RECEIVED_BEYOND = 908, RETRANSMISSION = 912,
  ROUTER = 130, PROTOCOL = 132, WINDOW = 134, REPLY_WANTED = 136, DISTANCE = 138, SEQUENCE = 140,
  HIGHEST = 142, LIFETIME = 144, LINK = 146, COST = 148, PREFIXES = 150, REFRESH = 152,
  DIGEST = 154, FIRST_KIND = 200, LAST_KIND = 252, FIRST_FIELD = 168,
  DATA = 6, NACK = 800, NACK_REASON = 801, TRACE = 916, PUSH = 920, MULTICAST = 924,
  CONGESTION_MARK = 832, BLOCK_COMPONENT = 252,
}
local MAX_FRAGMENTS, MAX_DATA_FRAGMENTS = 4096, 9

local f = {}
local function field(kind, name, title, ...)
  f[name] = ProtoField[kind]("icn." .. name, title, ...)
end
field("string", "class", "Class")
field("uint64", "link.session", "Sender's session")
field("uint64", "link.peer_session", "Receiver's session")
field("uint64", "link.sequence", "Frame sequence number")
field("uint64", "link.next_expected", "Next expected")
field("uint64", "link.received_beyond", "Received beyond", base.HEX)
field("none", "link.retransmission", "Retransmission")
field("uint64", "fragment.index", "Fragment index")
field("uint64", "fragment.count", "Fragment count")
field("framenum", "fragment.frame", "Fragment in frame")
field("bytes", "payload", "Payload")
field("string", "protocol", "Protocol")
field("bytes", "parameters_digest", "Parameters digest")
field("bytes", "nonce", "Nonce")
field("none", "hello", "Hello")
field("string", "hello.router", "Router")
field("uint64", "hello.window", "Window")
field("none", "hello.reply_wanted", "Reply wanted")
field("uint32", "entries", "Entries")
field("none", "entry", "Entry")
field("string", "kind", "Kind")
field("string", "prefix", "Prefix")
field("string", "router", "Anchor or origin")
field("uint64", "distance", "Distance")
field("uint64", "sequence", "Sequence number")
field("uint64", "highest", "Highest sequence number")
field("uint64", "digest", "Digest", base.HEX)
field("uint64", "lifetime", "Lifetime (ms)")
field("string", "neighbour", "Neighbour")
field("uint64", "cost", "Cost")
field("none", "refresh", "Refresh")
field("string", "field", "Field")
field("string", "field.name", "Name")
field("uint64", "field.number", "Number")
field("double", "field.real", "Real")
field("string", "field.text", "Text")
field("string", "packet", "Packet")
field("string", "name", "Name")
field("uint64", "nack.reason", "Nack reason")
field("none", "multicast", "To every producer")
field("uint64", "congestion_mark", "Congestion mark")
field("string", "trace.origin", "Origin")
field("uint64", "trace.hops", "Hops")
field("uint64", "trace.cost", "Cost so far")
field("none", "trace.cached", "From a content store")
field("uint64", "push.stage", "Stage")
field("uint64", "push.hop_limit", "Hop limit")
field("uint64", "push.within", "For anchors within links")
field("uint64", "push.wanted", "Anchors wanted")
icn.fields = f
local destination = Field.new("eth.dst")
local interface_description = Field.new("frame.interface_description")

local malformed = ProtoExpert.new("icn.malformed", "Malformed frame",
  expert.group.MALFORMED, expert.severity.ERROR)
local cut = ProtoExpert.new("icn.cut", "Cut short by the capture's snap length",
  expert.group.UNDECODED, expert.severity.NOTE)
local resent = ProtoExpert.new("icn.resent", "Retransmission",
  expert.group.SEQUENCE, expert.severity.NOTE)
icn.experts = { malformed, cut, resent }

local ENTRY_NUMBERS = {
  [T.DISTANCE] = "distance", [T.SEQUENCE] = "sequence", [T.HIGHEST] = "highest",
  [T.DIGEST] = "digest", [T.LIFETIME] = "lifetime",
}
-- What can travel beside a packet of the data plane, and its fields.
local DATA_HEADERS = {
  [T.NACK] = { packet = "nack", [T.NACK_REASON] = "nack.reason" },
  [T.TRACE] = {
    [T.ROUTER] = "trace.origin", [156] = "trace.hops", [T.COST] = "trace.cost", [158] = "trace.cached",
  },
  [T.PUSH] = {
    packet = "push",
    [160] = "push.stage", [162] = "push.hop_limit", [164] = "push.within", [166] = "push.wanted",
  },
}

-- TLV. An element is {kind, tvb, bytes, start, from, stop}: its value lies at offsets [from, stop).

local function fail(format, ...)
  error({ reason = format:format(...) })
end

local function var_number(within, at)
  local first = at < within.stop and within.bytes:byte(at + 1)
  local width = first == 253 and 2 or first == 254 and 4 or first == 255 and 8 or 0
  if not first or at + width >= within.stop then fail("an element runs past its end") end
  local value = width == 0 and first or 0
  for place = at + 2, at + 1 + width do
    -- Far beyond any real type or length, and safe from overflow.
    value = math.min(value * 256 + within.bytes:byte(place), 0xffffffff)
  end
  return value, at + 1 + width
end

-- Iterates over the elements in an element's value. Where the capture cut the frame, the last may
-- reach beyond the bytes at hand.
local function elements(within)
  local at = within.from
  return function()
    if at >= within.stop then return nil end
    local start, kind, length = at, nil, nil
    kind, at = var_number(within, at)
    length, at = var_number(within, at)
    if at + length > within.stop then fail("an element runs past its end") end
    at = at + length
    return {
      kind = kind, tvb = within.tvb, bytes = within.bytes,
      start = start, from = at - length, stop = at,
    }
  end
end

local function everything(tvb)
  local bytes = tvb:len() > 0 and tvb:raw() or ""
  return { tvb = tvb, bytes = bytes, start = 0, from = 0, stop = tvb:reported_len() }
end

local function expect(next_element, kind)
  local element = next_element()
  if not element or element.kind ~= kind then fail("the element of type %d is missing", kind) end
  return element
end

local function skip(element)
  if element.kind <= 31 or element.kind % 2 == 1 then fail("unknown type %d", element.kind) end
end

local function whole(element) return element.tvb(element.start, element.stop - element.start) end
local function text(element) return element.bytes:sub(element.from + 1, element.stop) end

local function number(element)
  local length = element.stop - element.from
  if length ~= 1 and length ~= 2 and length ~= 4 and length ~= 8 then
    fail("a number is %d bytes long", length)
  end
  return element.tvb(element.from, length):uint64()
end

-- Adds a field, and gives its value and its item.
local function add(tree, name, element, decode)
  local value = decode(element)
  return value, tree:add(f[name], whole(element), value)
end

local NUMBER_COMPONENTS = { [50] = "seg", [52] = "off", [54] = "v", [56] = "t", [58] = "seq" }
local DIGEST_COMPONENTS = { "sha256digest", "params-sha256" }

local function hex(element)
  return (text(element):gsub(".", function(byte) return ("%02x"):format(byte:byte()) end))
end

-- A component that the naming conventions give a word, as in seg=0. It is nil for any other.
local function conventional(component)
  local kind, length = component.kind, component.stop - component.from
  if DIGEST_COMPONENTS[kind] and length == 32 then return DIGEST_COMPONENTS[kind] .. "=" .. hex(component) end
  local is_shortest = length == 1
    or ((length == 2 or length == 4 or length == 8) and text(component):sub(1, length / 2):find("[^%z]"))
  if NUMBER_COMPONENTS[kind] and is_shortest then return NUMBER_COMPONENTS[kind] .. "=" .. tostring(number(component)) end
end

-- An IPv6 address, with its longest run of zeros left out.
local function ipv6(octets)
  local groups = {}
  for at = 1, 15, 2 do groups[#groups + 1] = ("%x"):format(octets:byte(at) * 256 + octets:byte(at + 1)) end
  local full = ":" .. table.concat(groups, ":") .. ":"
  for count = 8, 2, -1 do
    local from, to = full:find(":" .. ("0:"):rep(count), 1, true)
    if from then return full:sub(2, from - 1) .. "::" .. full:sub(to + 1, -2) end
  end
  return full:sub(2, -2)
end

-- The block of IP addresses that a name's only component stands for. It is nil for any other.
local function block(component)
  local value = text(component)
  if component.kind ~= T.BLOCK_COMPONENT or (#value ~= 5 and #value ~= 17) then return nil end
  local length, first = value:byte(1, 2)
  local address = #value == 5 and table.concat({ value:byte(2, 5) }, ".") or ipv6(value:sub(2))
  local is_group = #value == 5 and first >= 224 and first < 240 or #value == 17 and first == 255
  return is_group and address or address .. "/" .. length
end

-- An NDN URI, or a block. As in `harness`, text in other scripts stands unescaped.
local function uri(name)
  local parts, as_block = {}, nil
  for component in elements(name) do
    as_block = #parts == 0 and block(component) or nil
    local value = text(component)
    local rest = value:gsub("[\194-\223][\128-\191]", ""):gsub("[\224-\239][\128-\191][\128-\191]", "")
    local is_text = not rest:gsub("[\240-\244][\128-\191][\128-\191][\128-\191]", ""):find("[\128-\255]")
    local unsafe = is_text and "[^0-9A-Za-z._~\128-\255-]" or "[^0-9A-Za-z._~-]"
    value = value:gsub(unsafe, function(byte) return ("%%%02X"):format(byte:byte()) end)
    if not value:find("[^.]") then value = "..." .. value end
    parts[#parts + 1] = as_block or conventional(component) or (component.kind == T.COMPONENT and "" or component.kind .. "=") .. value
  end
  return as_block or "/" .. table.concat(parts, "/")
end

-- Messages. Each function gives its words for the Info column.

local function dissect_hello(parameters, tree)
  tree = tree:add(f.hello, whole(parameters))
  local fields = elements(parameters)
  local router = add(tree, "hello.router", expect(fields, T.ROUTER), text)
  local protocol = add(tree, "protocol", expect(fields, T.PROTOCOL), text)
  add(tree, "hello.window", expect(fields, T.WINDOW), number)
  local words = ("Hello from %s (%s)"):format(router, protocol)
  for element in fields do
    if element.kind == T.REPLY_WANTED then
      tree:add(f["hello.reply_wanted"], whole(element))
      words = words .. ", reply wanted"
    else
      skip(element)
    end
  end
  return words
end

local function real(element)
  local length = element.stop - element.from
  if length ~= 4 and length ~= 8 then fail("a real is %d bytes long", length) end
  return element.tvb(element.from, length):float()
end

-- For each type of a protocol's own fields: where its value is shown, and how it is read.
local FIELD_TYPES = {
  number = { "field.number", number }, real = { "field.real", real },
  text = { "field.text", text }, router = { "field.text", text },
  prefix = { "field.text", uri }, bytes = { "field.text", hex },
  flag = { "field.text", function() return "true" end },
}

-- Shows each field as NAME=VALUE, with commas between the items of a list. `held` has its elements.
local function dissect_own_field(declared, held, tree)
  local shown_as, decode = FIELD_TYPES[declared.type][1], FIELD_TYPES[declared.type][2]
  local values = {}
  for place, element in ipairs(held) do values[place] = tostring(decode(element)) end
  local words = declared.name .. "=" .. table.concat(values, ",")
  local range = held[1].tvb(held[1].start, held[#held].stop - held[1].start)
  tree = tree:add(f.field, range, words)
  tree:add(f["field.name"], range, declared.name)
  for _, element in ipairs(held) do add(tree, shown_as, element, decode) end
  return words
end

local function dissect_entry(entry, kind, own_fields, tree)
  tree = tree:add(f.entry, whole(entry))
  tree:add(f.kind, entry.tvb(entry.start, 1), kind)
  local words, links, own = { kind }, 0, {}
  for element in elements(entry) do
    local numeric = ENTRY_NUMBERS[element.kind]
    if numeric then
      local value = add(tree, numeric, element, number)
      if numeric == "distance" or numeric == "sequence" then
        words[#words + 1] = numeric .. "=" .. tostring(value)
      end
    elseif element.kind == T.NAME then
      words[#words + 1] = add(tree, "prefix", element, uri)
    elseif element.kind == T.ROUTER then
      words[#words + 1] = "router=" .. add(tree, "router", element, text)
    elseif element.kind == T.LINK then
      local fields = elements(element)
      local _, item = add(tree, "neighbour", expect(fields, T.ROUTER), text)
      item:append_text(", cost " .. tostring((add(item, "cost", expect(fields, T.COST), number))))
      links = links + 1
    elseif element.kind == T.PREFIXES then
      local count = 0
      for name in elements(element) do
        if name.kind ~= T.NAME then fail("a list of prefixes holds type %d", name.kind) end
        add(tree, "prefix", name, uri)
        count = count + 1
      end
      words[#words + 1] = "prefixes=" .. count
    elseif element.kind == T.REFRESH then
      tree:add(f.refresh, whole(element))
      words[#words + 1] = "refresh"
    else
      skip(element)
      local place = (element.kind - T.FIRST_FIELD) / 2 + 1
      own[place] = own[place] or {}
      table.insert(own[place], element)
    end
  end
  for place, declared in ipairs(own_fields) do
    if own[place] and FIELD_TYPES[declared.type] then
      words[#words + 1] = dissect_own_field(declared, own[place], tree)
    end
  end
  if links > 0 then words[#words + 1] = "links=" .. links end
  words = table.concat(words, " ")
  tree:append_text(": " .. words)
  return words
end

local function legend_of(topic)
  local description = interface_description()
  local own = description and read_legend(description.value)
  if own and own.topic == topic then return own end
  return protocols[topic] or { name = topic, entries = {}, fields = {} }
end

local function dissect_entries(parameters, legend, tree)
  local kinds, counts, total, words = {}, {}, 0, nil
  for entry in elements(parameters) do
    if entry.kind < T.FIRST_KIND or entry.kind > T.LAST_KIND or entry.kind % 2 == 1 then
      fail("type %d is not an entry", entry.kind)
    end
    local index = math.floor((entry.kind - T.FIRST_KIND) / 2)
    local kind = legend.entries[index + 1] or TREE_MESSAGES[index] or "kind-" .. index
    words = dissect_entry(entry, kind, legend.fields, tree)
    if not counts[kind] then kinds[#kinds + 1] = kind end
    counts[kind], total = (counts[kind] or 0) + 1, total + 1
  end
  tree:add(f.entries, total):set_generated()
  for place, kind in ipairs(kinds) do kinds[place] = counts[kind] .. " " .. kind end
  return legend.name .. " " .. (total == 1 and words or table.concat(kinds, ", "))
end

local function dissect_message(payload, is_hello, tree)
  local fields = elements(expect(elements(payload), T.INTEREST))
  local name = elements(expect(fields, T.NAME))
  if text(expect(name, T.COMPONENT)) ~= "localhop" or text(expect(name, T.COMPONENT)) ~= "icn" then
    fail("the name does not begin with /localhop/icn")
  end
  local topic = expect(name, T.COMPONENT)
  if (text(topic) == "hello") ~= is_hello then fail("the message is in the wrong class of frame") end
  if not is_hello then tree:add(f.protocol, whole(topic), legend_of(text(topic)).name) end
  for _, part in ipairs({
    { f.parameters_digest, expect(name, T.DIGEST_COMPONENT) }, { f.nonce, expect(fields, T.NONCE) },
  }) do
    tree:add(part[1], payload.tvb(part[2].from, part[2].stop - part[2].from))
  end
  local parameters = expect(fields, T.PARAMETERS)
  if is_hello then return dissect_hello(parameters, tree) end
  return dissect_entries(parameters, legend_of(text(topic)), tree)
end

-- The data plane. A packet is named in its first frame, and its fragments are not joined.

local function dissect_data_header(header, tree)
  for element in elements(header) do
    local name = DATA_HEADERS[header.kind][element.kind]
    if name == "trace.cached" then
      tree:add(f[name], whole(element))
    elseif name then
      add(tree, name, element, name == "trace.origin" and text or number)
    end
  end
  return DATA_HEADERS[header.kind].packet
end

local function dissect_packet(frame, tree)
  local words = frame.count > 1 and (" [%d of %d]"):format(frame.index + 1, frame.count) or ""
  if frame.index > 0 then return "Fragment" .. words end
  local payload = frame.payload
  local kind, at = var_number(payload, payload.from)
  if kind ~= T.INTEREST and kind ~= T.DATA then fail("type %d is not a packet", kind) end
  local packet = frame.packet or (kind == T.DATA and "data" or "interest")
  tree:add(f.packet, whole(payload), packet)
  local fields = { tvb = payload.tvb, bytes = payload.bytes, stop = payload.stop }
  fields.from = select(2, var_number(payload, at))
  -- A name can be longer than the first fragment.
  local whole_name, name = pcall(expect, elements(fields), T.NAME)
  if not whole_name and frame.count == 1 then error(name) end
  if whole_name then words = " " .. add(tree, "name", name, uri) .. words end
  return packet:gsub("^.", string.upper) .. words
end

-- Fragments. Wireshark visits frames once in order, and then again in any order.

local partial, joined

function icn.init()
  -- It is done here, so that it holds whichever of this and ndn-tools' dissector was loaded last.
  DissectorTable.get("ethertype"):add(0x8624, icn)
  partial, joined = {}, {}
end

-- Gives the message that this frame completes, if any, with the frames of its fragments.
local function join(frame, pinfo)
  if not pinfo.visited then
    local key = table.concat({
      tostring(pinfo.src), frame.sessions, tostring(frame.sequence - frame.index), frame.count,
    }, " ")
    local message = partial[key] or { parts = {}, frames = {}, missing = frame.count }
    partial[key] = message
    if not message.parts[frame.index + 1] then message.missing = message.missing - 1 end
    message.parts[frame.index + 1] = text(frame.payload)
    message.frames[frame.index + 1] = pinfo.number
    if message.missing == 0 then
      partial[key] = nil
      joined[pinfo.number] = { bytes = table.concat(message.parts), frames = message.frames }
    end
  end
  return joined[pinfo.number]
end

-- The link layer.

local function dissect_header(tvb, tree)
  local frame = { index = 0, count = 1 }
  for element in elements(expect(elements(everything(tvb)), T.LP_PACKET)) do
    local kind, length = element.kind, element.stop - element.from
    if kind == T.FRAGMENT then
      frame.payload = element
    elseif kind == T.LP_SEQUENCE and length == 8 then
      frame.sequence = add(tree, "link.sequence", element, number)
    elseif kind == T.FRAG_INDEX then
      frame.index = add(tree, "fragment.index", element, number):tonumber()
    elseif kind == T.FRAG_COUNT then
      frame.count = add(tree, "fragment.count", element, number):tonumber()
    elseif kind == T.SESSIONS and length == 16 then
      tree:add(f["link.session"], tvb(element.from, 8))
      tree:add(f["link.peer_session"], tvb(element.from + 8, 8))
      if tvb(element.from, 8):uint64() ~= UInt64(0) then frame.sessions = text(element) end
    elseif kind == T.NEXT_EXPECTED then
      frame.ack = add(tree, "link.next_expected", element, number)
    elseif kind == T.RECEIVED_BEYOND then
      add(tree, "link.received_beyond", element, number)
    elseif kind == T.RETRANSMISSION then
      frame.retransmission = tree:add(f["link.retransmission"], whole(element))
    elseif kind == T.MULTICAST then
      tree:add(f.multicast, whole(element))
    elseif kind == T.CONGESTION_MARK then
      add(tree, "congestion_mark", element, number)
    elseif DATA_HEADERS[kind] then
      frame.packet = dissect_data_header(element, tree)
    elseif kind == T.SESSIONS or kind < 800 or kind > 959 or kind % 4 ~= 0 then
      fail("the header field of type %d is unknown, or has the wrong length", kind)
    end
  end
  if not frame.sessions then fail("the sessions are missing") end
  if frame.index >= frame.count or frame.count > MAX_FRAGMENTS
    or (frame.count > 1 and not frame.sequence) then
    fail("the fragment numbers are impossible")
  end
  if not frame.payload and (frame.sequence or not frame.ack) then fail("the payload is missing") end
  return frame
end

-- The data plane goes to a unicast address. A cooked capture has none, so there the contents decide.
local function is_data(frame)
  if destination() then return destination().range(0, 1):uint() % 2 == 0 end
  return not frame.ack and not text(frame.payload):sub(1, 30):find("\8\8localhop\8\3icn", 1, true)
end

local function classify(frame)
  if frame.payload and frame.count <= MAX_DATA_FRAGMENTS and is_data(frame) then return "data" end
  if not frame.payload then return "ack" end
  if not frame.sequence then return "hello" end
  return frame.retransmission and "retransmission" or "routing"
end

local function dissect_body(frame, class, pinfo, tree)
  if class == "ack" then return "Ack, next expected " .. tostring(frame.ack) end
  if class == "data" then return dissect_packet(frame, tree) end
  if class == "hello" then return dissect_message(frame.payload, true, tree) end
  local words = "#" .. tostring(frame.sequence) .. " "
  if class == "routing" and frame.count == 1 then
    return words .. dissect_message(frame.payload, false, tree)
  end
  tree:add(f.payload, frame.payload.tvb(frame.payload.from, frame.payload.stop - frame.payload.from))
  if frame.count > 1 then words = words .. ("[%d of %d] "):format(frame.index + 1, frame.count) end
  if class == "retransmission" then
    frame.retransmission:add_proto_expert_info(resent)
    return words .. "Retransmission"
  end
  local message = join(frame, pinfo)
  if not message then return words .. "Fragment" end
  for _, part in ipairs(message.frames) do tree:add(f["fragment.frame"], part):set_generated() end
  local tvb = ByteArray.new(message.bytes, true):tvb("Joined message")
  return words .. dissect_message(everything(tvb), false, tree)
end

-- Frames of other NDN software. They are a bare packet, or an LpPacket without our sessions.

-- Gives the packet, or the LpPacket's fields by type. It fails on any other frame.
local function plain_fields(tvb)
  local outer = elements(everything(tvb))()
  if outer.kind == T.INTEREST or outer.kind == T.DATA then
    return { [T.FRAGMENT] = { tvb = tvb, bytes = outer.bytes, start = 0, from = 0, stop = outer.stop } }
  end
  local fields = {}
  for element in elements(outer) do fields[element.kind] = element end
  assert(outer.kind == T.LP_PACKET and not fields[T.SESSIONS])
  return fields
end

local function dissect_plain(fields, tree)
  local function given(kind, name)
    return fields[kind] and add(tree, name, fields[kind], number):tonumber()
  end
  given(T.CONGESTION_MARK, "congestion_mark")
  if not fields[T.FRAGMENT] then return "Idle" end
  return dissect_packet({
    payload = fields[T.FRAGMENT],
    index = given(T.FRAG_INDEX, "fragment.index") or 0,
    count = given(T.FRAG_COUNT, "fragment.count") or 1,
    packet = fields[T.NACK] and dissect_data_header(fields[T.NACK], tree),
  }, tree)
end

function icn.dissector(tvb, pinfo, root)
  local is_plain, fields = pcall(plain_fields, tvb)
  local has_theirs, theirs = pcall(Dissector.get, "ndn")
  if is_plain and has_theirs and theirs then return theirs:call(tvb, pinfo, root) end
  pinfo.cols.protocol = is_plain and "NDN" or "ICN"
  local tree = root:add(icn, tvb())
  local class
  local ok, outcome = pcall(function()
    if is_plain then
      class = "plain"
      return dissect_plain(fields, tree)
    end
    local frame = dissect_header(tvb, tree)
    class = classify(frame)
    return dissect_body(frame, class, pinfo, tree)
  end)
  if not ok and tvb:len() < tvb:reported_len() then
    class, outcome = class or "unreadable", "[Cut short by the capture]"
    tree:add_proto_expert_info(cut)
  elseif not ok then
    local reason = type(outcome) == "table" and outcome.reason or tostring(outcome)
    class, outcome = "malformed", "Malformed: " .. reason
    tree:add_proto_expert_info(malformed, outcome)
  end
  tree:add(f.class, class):set_generated()
  tree:append_text(", " .. outcome)
  pinfo.cols.info = outcome
  return tvb:len()
end

-- `harness dissector` adds a line for each protocol that is missing here.
declare("protocol lscr as lscr; entries router-lsa attach detach; fields")
declare("protocol dnrp as dnrp; entries update query reply; fields")
declare("protocol dcr as dcr; entries update; fields")
declare("protocol ils as ils; entries router-lsa attach detach; fields")
declare("protocol nlsr as nlsr; entries adjacency-announce name-announce adjacency-fetch name-fetch adjacency-lsa name-lsa; fields")
declare("protocol dcr-published as dcr-published; entries update; fields")
declare("protocol hyperbolic as hypr; entries coordinate-announce name-announce coordinate-fetch name-fetch coordinate-lsa name-lsa; fields radius:real angles:[real]")
