-- Finds out whether `sqlx serve` is up on this machine.
local cli = require('sqlx.cli')
local settings = require('sqlx.settings')

local M = {}

local HOST = '127.0.0.1'
local PATIENCE_MILLISECONDS = 500

--- By working directory, since each project has its own configuration.
local configured_ports = {}

function M.forget()
  configured_ports = {}
end

local function find_port(done)
  local folder, port = vim.fn.getcwd(), settings.options.server_port
  if port == nil then
    port = configured_ports[folder]
  end
  if port ~= nil then
    return done(port)
  end
  cli.start({ args = { 'config', '--format=json' } }, function(result)
    -- A fault in the configuration is for the run itself to report.
    local parsed, rows = pcall(vim.json.decode, table.concat(result.stdout, '\n'))
    for _, row in ipairs(parsed and type(rows) == 'table' and rows or {}) do
      if row.key == 'cache.server.port' then
        configured_ports[folder] = tonumber(row.value)
      end
    end
    done(configured_ports[folder])
  end)
end

--- An open port is not enough: whatever listens there would be sent the query and the token.
local function is_healthy(port, done)
  local socket, timer, response = vim.loop.new_tcp(), vim.loop.new_timer(), ''
  local function finish()
    if not socket:is_closing() then
      socket:close()
      timer:close()
      vim.schedule(function()
        done(response:match('^HTTP/1%.[01] 200 .-\r\n\r\n%s*{') ~= nil)
      end)
    end
  end
  timer:start(PATIENCE_MILLISECONDS, 0, finish)
  socket:connect(HOST, port, function(refused)
    if refused then
      return finish()
    end
    socket:write(('GET /health HTTP/1.0\r\nHost: %s:%d\r\n\r\n'):format(HOST, port))
    socket:read_start(function(_, chunk)
      if not chunk then
        return finish()
      end
      response = response .. chunk
    end)
  end)
end

--- Calls `done` with the server's address, or with nothing.
function M.find(done)
  find_port(function(port)
    if not port then
      return done()
    end
    is_healthy(port, function(healthy)
      done(healthy and ('%s:%d'):format(HOST, port) or nil)
    end)
  end)
end

return M
