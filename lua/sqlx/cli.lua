-- Calls the sqlx command without blocking.
local report = require('sqlx.report')
local settings = require('sqlx.settings')

local M = {}

local ROOT = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h')

local function command()
  local chosen = settings.options.command
  if chosen then
    return type(chosen) == 'table' and vim.deepcopy(chosen) or { chosen }
  end
  local built = ROOT .. '/dist/sqlx.cjs'
  return vim.fn.executable('sqlx') == 0 and vim.fn.filereadable(built) == 1 and { 'node', built } or { 'sqlx' }
end

local function without_last_break(lines)
  if lines[#lines] == '' then
    table.remove(lines)
  end
  return lines
end

--- Ctrl-C at one of Neovim's own prompts is a Lua error, in whichever callback is asking.
local function cancellable(callback, result)
  local finished, fault = pcall(callback, result)
  if not finished and tostring(fault):find('Keyboard interrupt', 1, true) then
    report.clear_prompt()
    report.say('Cancelled')
  elseif not finished then
    error(fault, 0)
  end
end

--- Starts sqlx, and calls `done` with `{ code, stdout, stderr }`; the last two are lists of lines.
---@param call { args: string[], input: string[]|nil, env: table|nil }
---@return number|nil job
function M.start(call, done)
  local argv = vim.list_extend(command(), call.args)
  if vim.fn.executable(argv[1]) == 0 then
    local advice = ('Run npm install in %s, or give setup() its path as `command`.'):format(ROOT)
    done({ code = 127, stdout = {}, stderr = { ('Cannot find the command %s. %s'):format(argv[1], advice) } })
    return nil
  end
  local result = {}
  local function keep(_, lines, stream)
    result[stream] = without_last_break(lines)
  end
  local job = vim.fn.jobstart(argv, {
    env = vim.tbl_extend('force', { NO_COLOR = '1' }, settings.environment(), call.env or {}),
    stdout_buffered = true,
    stderr_buffered = true,
    on_stdout = keep,
    on_stderr = keep,
    on_exit = vim.schedule_wrap(function(_, code)
      if settings.options.debug then
        report.say(('%s (exit %d)'):format(table.concat(argv, ' '), code), vim.log.levels.DEBUG)
      end
      cancellable(done, { code = code, stdout = result.stdout or {}, stderr = result.stderr or {} })
    end),
  })
  if call.input then
    vim.fn.chansend(job, call.input)
  end
  vim.fn.chanclose(job, 'stdin')
  return job
end

--- Calls `done` with the command's JSON, or else reports its error, against `source` if that is given.
function M.json(call, done, source)
  M.start(call, function(result)
    if result.code ~= 0 then
      return report.failure(result, source)
    end
    local parsed, value = pcall(vim.json.decode, table.concat(result.stdout, '\n'))
    if not parsed then
      return report.say(command()[1] .. ' gave no JSON. Is it another program of that name?', vim.log.levels.ERROR)
    end
    done(value)
  end)
end

return M
