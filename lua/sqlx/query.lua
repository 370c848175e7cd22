-- :SqlxRun, :SqlxExplain and :SqlxCache
local Source = require('sqlx.source')
local cli = require('sqlx.cli')
local panel = require('sqlx.panel')
local report = require('sqlx.report')
local server = require('sqlx.server')

local M = { status = '' }

--- The call whose output the panel waits for.
local latest = {}

local function set_status(text)
  M.status = text
  vim.cmd('redrawstatus!')
end

local function cache_status(stderr)
  local counts = { HIT = 0, MISS = 0 }
  for _, line in ipairs(stderr) do
    local state = line:match('^Cache (HIT) for ') or line:match('^Cache (MISS) for ')
    if state then
      counts[state] = counts[state] + 1
    end
  end
  local hits, misses = counts.HIT == 1 and 'hit' or 'hits', counts.MISS == 1 and 'miss' or 'misses'
  return ('sqlx: %d %s, %d %s'):format(counts.HIT, hits, counts.MISS, misses)
end

--- Stops the call before this one as Ctrl-C would, so that it tidies up.
local function start(call, done)
  local this = {}
  if latest.job and vim.fn.jobwait({ latest.job }, 0)[1] == -1 then
    vim.loop.kill(vim.fn.jobpid(latest.job), 'sigint')
  end
  latest = this
  this.job = cli.start(call, function(result)
    if latest == this then
      done(result)
    end
  end)
end

local function show(result, source, options)
  if result.code ~= 0 then
    return report.failure(result, source, true)
  end
  report.clear()
  local lines = vim.list_extend(result.stdout, #result.stdout > 0 and #result.stderr > 0 and { '' } or {})
  for _, line in ipairs(result.stderr) do
    table.insert(lines, (options.filetype == 'sql' and '-- ' or '') .. line)
  end
  panel.show(#lines > 0 and lines or { 'Done.' }, options)
end

local function with_source(call, work)
  if panel.is_current() then
    return report.say('This is the output; go to the window with the query', vim.log.levels.WARN)
  end
  local source = Source.current(call.range > 0 and { ('--lines=%d:%d'):format(call.line1, call.line2) } or {})
  source:answer(function()
    work(source)
  end)
end

function M.run(call)
  with_source(call, function(source)
    set_status('sqlx: running')
    server.find(function(address)
      local args = { 'run', '--format=table', address and '--connect=' .. address }
      vim.list_extend(args, call.bang and { '--refresh' } or {})
      start(source:call(args), function(result)
        set_status(result.code == 0 and cache_status(result.stderr) or 'sqlx: failed')
        show(result, source, {})
      end)
    end)
  end)
end

function M.explain(call)
  with_source(call, function(source)
    cli.start(source:call({ 'explain' }), function(result)
      show(result, source, { filetype = 'sql' })
    end)
  end)
end

function M.cache()
  cli.start({ args = { 'cache', 'ls', '--format=table' } }, function(result)
    show(result, nil, {})
  end)
end

return M
