-- Messages, and the CLI's errors as diagnostics.
local M = {}

local namespace = vim.api.nvim_create_namespace('sqlx')
--- The diagnostics that are set, by buffer.
local by_buffer = {}

function M.say(message, level)
  vim.notify('sqlx: ' .. message, level or vim.log.levels.INFO)
end

--- Takes an answered prompt off the command line, where it would otherwise ask for another Enter.
function M.clear_prompt()
  vim.cmd('redraw')
  vim.api.nvim_echo({}, false, {})
end

--- Removes every diagnostic, since a fault that one buffer met may lie in another's macro.
function M.clear()
  for buffer in pairs(by_buffer) do
    if vim.api.nvim_buf_is_valid(buffer) then
      vim.diagnostic.reset(namespace, buffer)
    end
  end
  by_buffer = {}
end

--- Each error is its message, then perhaps `  at file:line:column` with an excerpt, then perhaps a hint.
local function errors_in(stderr)
  local errors, last = {}, nil
  for _, text in ipairs(stderr) do
    local file, line, column = text:match('^  at (.+):(%d+):(%d+)$')
    if text:match('^Error[: ]') then
      last = { message = (text:gsub('^Error: ', ''):gsub('^Error in ', '')), length = 1 }
      table.insert(errors, last)
    elseif last and file then
      last.file, last.line, last.column = file, tonumber(line), tonumber(column)
    elseif last and last.file and text:match('^ +%d* | ') then
      last.length = #(text:match('^ +| +(%^+)$') or '^')
    elseif last then
      last.message = last.message .. '\n' .. vim.trim(text)
    end
  end
  return errors
end

local function buffer_of(fault, source)
  if source and fault.file == source.name then
    return source:is_unchanged() and source.buffer or nil
  end
  return fault.file and vim.fn.filereadable(fault.file) == 1 and vim.fn.bufadd(fault.file) or nil
end

local function diagnostic_of(fault, buffer, source)
  local lines = source and source.buffer == buffer and source.lines or vim.fn.readfile(fault.file, '', fault.line)
  local text = lines[fault.line] or ''
  local function byte(characters)
    local index = vim.fn.byteidxcomp(text, characters)
    return index < 0 and #text or index
  end
  return {
    lnum = fault.line - 1,
    col = byte(fault.column - 1),
    end_col = byte(fault.column - 1 + fault.length),
    message = fault.message,
    severity = vim.diagnostic.severity.ERROR,
    source = 'sqlx',
  }
end

--- Reports a call that failed: all its output in the panel, or else its first error as a message.
function M.failure(result, source, in_panel)
  M.clear()
  local errors = errors_in(result.stderr)
  for _, fault in ipairs(errors) do
    local buffer = buffer_of(fault, source)
    if buffer then
      by_buffer[buffer] = by_buffer[buffer] or {}
      table.insert(by_buffer[buffer], diagnostic_of(fault, buffer, source))
    end
  end
  for buffer, diagnostics in pairs(by_buffer) do
    vim.diagnostic.set(namespace, buffer, diagnostics)
  end
  local lines = #result.stderr > 0 and result.stderr or { 'sqlx ended with exit code ' .. result.code }
  if in_panel then
    -- The error comes first, since rows from earlier statements may fill the window.
    local rest = #result.stdout > 0 and vim.list_extend({ '' }, result.stdout) or {}
    require('sqlx.panel').show(vim.list_extend(lines, rest), { kind = 'status', wrap = true })
  else
    -- A second line would make Neovim wait for Enter.
    M.say(errors[1] and errors[1].message:gsub('%.?\n', '. ') or table.concat(lines, '\n'), vim.log.levels.ERROR)
  end
end

return M
