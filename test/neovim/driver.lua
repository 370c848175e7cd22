-- Runs the scenario in $SCENARIO, and prints what it returns as JSON. Prompts take their answers from `answers`.
vim.opt.runtimepath:append(vim.env.PLUGIN_ROOT)
vim.cmd('runtime plugin/sqlx.lua')

answers, prompts, messages = {}, {}, {}

function vim.notify(message)
  table.insert(messages, message)
end

function vim.ui.input(options, done)
  table.insert(prompts, options.prompt .. (options.default or ''))
  vim.schedule(function()
    done(table.remove(answers, 1))
  end)
end

function vim.ui.select(items, options, done)
  table.insert(prompts, vim.list_extend({ options.prompt }, vim.tbl_map(options.format_item or tostring, items)))
  done(items[table.remove(answers, 1)])
end

--- No port is probed unless the scenario names one.
function setup(options)
  local base = { command = { vim.env.NODE, vim.env.SQLX }, server_port = false }
  require('sqlx').setup(vim.tbl_extend('force', base, options or {}))
end

function lines(buffer)
  return vim.api.nvim_buf_get_lines(buffer or 0, 0, -1, true)
end

function write(text)
  vim.api.nvim_buf_set_lines(0, 0, -1, true, vim.split(text, '\n'))
end

function panel()
  local buffer = vim.fn.bufnr('sqlx://output')
  return buffer > 0 and vim.fn.bufwinid(buffer) > 0 and table.concat(lines(buffer), '\n') or ''
end

local function state()
  local output = vim.fn.bufnr('sqlx://output')
  return { #messages, vim.b.changedtick, output > 0 and vim.api.nvim_buf_get_changedtick(output) }
end

--- Waits for a message, or for a change to the buffer or the panel.
function settle()
  local before = state()
  assert(
    vim.wait(60000, function()
      return not vim.deep_equal(state(), before)
    end, 10),
    'nothing happened'
  )
end

--- Waits until no run is under way.
function finish()
  assert(
    vim.wait(60000, function()
      return require('sqlx').status() ~= 'sqlx: running'
    end, 10),
    'the run did not end'
  )
end

function act(command)
  local before = state()
  vim.cmd(command)
  if vim.deep_equal(state(), before) then
    settle()
  end
  finish()
end

setup()
local succeeded, result = xpcall(assert(loadstring(vim.env.SCENARIO)), debug.traceback)
io.stdout:write(vim.json.encode(succeeded and { result = result } or { fault = result }))
vim.cmd('qall!')
