-- Sends the bodies of a file in turn. COUNTER in one becomes a number that no other request of the run has.
local bodies, sent, run = {}, 0, ""

function init(args)
  for line in io.lines(args[1]) do bodies[#bodies + 1] = line end
  wrk.headers["Authorization"] = "Bearer " .. args[2]
  wrk.headers["Content-Type"] = "application/json"
  run = args[3]
  if not bodies[1]:find("COUNTER") then
    for at, body in ipairs(bodies) do bodies[at] = wrk.format("POST", nil, nil, body) end
    run = nil
  end
end

function request()
  sent = sent + 1
  local body = bodies[sent % #bodies + 1]
  return run and wrk.format("POST", nil, nil, (body:gsub("COUNTER", run .. "-" .. sent))) or body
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
  io.write(string.format('RESULT {"rate":%f,"p50":%f,"p99":%f,"failed":%d}\n',
    summary.requests / summary.duration * 1e6, latency:percentile(50) / 1000, latency:percentile(99) / 1000,
    threads[1]:get("failed") + errors.connect + errors.read + errors.write + errors.timeout))
end
