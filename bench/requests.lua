-- Sends the bodies of a file in turn, beginning after those that earlier runs have sent.
-- COUNTER in a body becomes a text that no other request has, and "RANDOM" a number.
local bodies, requests, run = {}, {}, ""
sent = 0

function init(args)
  for line in io.lines(args[1]) do bodies[#bodies + 1] = line end
  wrk.headers["Authorization"] = "Bearer " .. args[2]
  wrk.headers["Content-Type"] = "application/json"
  run = args[3]
  sent = tonumber(args[4])
  math.randomseed(tonumber(run, 16))
  for at, body in ipairs(bodies) do
    if not body:find("COUNTER") and not body:find("RANDOM") then requests[at] = wrk.format("POST", nil, nil, body) end
  end
end

function request()
  local at = sent % #bodies + 1
  sent = sent + 1
  if requests[at] then return requests[at] end
  local body = bodies[at]:gsub("COUNTER", run .. "-" .. sent):gsub('"RANDOM"', math.random(1, 1e9))
  return wrk.format("POST", nil, nil, body)
end

-- A GraphQL error comes with the status 200.
failed = 0
function response(status, _, body)
  if status ~= 200 or body:find('"errors"', 1, true) then failed = failed + 1 end
end

local threads = {}
function setup(thread) threads[#threads + 1] = thread end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('RESULT {"rate":%f,"p50":%f,"p99":%f,"sent":%d,"failed":%d}\n',
    summary.requests / summary.duration * 1e6, latency:percentile(50) / 1000, latency:percentile(99) / 1000,
    threads[1]:get("sent"), threads[1]:get("failed") + errors.connect + errors.read + errors.write + errors.timeout))
end
