-- :SqlxRun, :SqlxRunStatement, :SqlxCancel, :SqlxExplain and :SqlxCache
local Source = require('sqlx.source')
local cli = require('sqlx.cli')
local panel = require('sqlx.panel')
local report = require('sqlx.report')
local server = require('sqlx.server')
local settings = require('sqlx.settings')

local M = { status = '' }

--- The run whose output the panel waits for. It has a `job` once the command has started.
local running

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

--- Stops the run as Ctrl-C would, so that it tidies up.
local function interrupt()
  if running and running.job and vim.fn.jobwait({ running.job }, 0)[1] == -1 then
    vim.loop.kill(vim.fn.jobpid(running.job), 'sigint')
  end
  running = nil
end

--- The table's last line counts the rows that it left out.
local function with_row_hints(stdout)
  return vim.tbl_map(function(line)
    return line:match('^[%d,]+ rows %([%d,]+ shown%)$') and line .. '; see :help sqlx-max_rows' or line
  end, stdout)
end

local function show(result, source, options)
  if result.code ~= 0 then
    return report.failure(result, source, true)
  end
  report.clear()
  local lines = vim.list_extend(with_row_hints(result.stdout), #result.stdout > 0 and #result.stderr > 0 and { '' } or {})
  for _, line in ipairs(result.stderr) do
    table.insert(lines, (options.filetype == 'sql' and '-- ' or '') .. line)
  end
  panel.show(#lines > 0 and lines or { 'Done.' }, options)
end

local function range_flags(call)
  return call.range > 0 and { ('--lines=%d:%d'):format(call.line1, call.line2) } or {}
end

local function with_source(flags, work)
  if panel.is_current() then
    return report.say('This is the output; go to the window with the query', vim.log.levels.WARN)
  end
  local source = Source.current(flags)
  source:answer(function()
    work(source)
  end)
end

local function run(flags, refresh)
  with_source(flags, function(source)
    interrupt()
    local this = {}
    running = this
    report.clear()
    panel.replace_status('Running…')
    set_status('sqlx: running')
    server.find(function(address)
      if running ~= this then
        return
      end
      local args = { 'run', '--format=table', '--max-rows=' .. (settings.options.max_rows or 'all') }
      vim.list_extend(args, address and { '--connect=' .. address } or {})
      vim.list_extend(args, refresh and { '--refresh' } or {})
      this.job = cli.start(source:call(args), function(result)
        if running == this then
          running = nil
          set_status(result.code == 0 and cache_status(result.stderr) or 'sqlx: failed')
          show(result, source, {})
        end
      end)
    end)
  end)
end

function M.run(call)
  run(range_flags(call), call.bang)
end

function M.run_statement(call)
  run({ '--statement-at=' .. Source.cursor() }, call.bang)
end

function M.cancel()
  if not running then
    return report.say('Nothing is running')
  end
  interrupt()
  panel.replace_status('Cancelled.')
  set_status('sqlx: cancelled')
  report.say('Cancelled')
end

function M.explain(call)
  with_source(range_flags(call), function(source)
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
