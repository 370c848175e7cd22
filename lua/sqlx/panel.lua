-- The split that shows results and listings. There is one, and it does not take the cursor.
local settings = require('sqlx.settings')

local M = {}

local buffer
--- The `kind` that came with the lines that it holds.
local kind
--- The key that closes the split from other windows, by the buffers in which it is mapped.
local close_keys = {}

function M.is_current()
  return vim.api.nvim_get_current_buf() == buffer
end

local function unmap_close_keys()
  for mapped, key in pairs(close_keys) do
    pcall(vim.keymap.del, 'n', key, { buffer = mapped })
  end
  close_keys = {}
end

function M.close()
  for _, window in ipairs(vim.fn.win_findbuf(buffer)) do
    -- The last window cannot be closed.
    pcall(vim.api.nvim_win_close, window, false)
  end
end

--- The cursor stays in the query, so the key must work there. It is mapped only while the split is open.
local function map_close_key()
  local key, current = settings.options.close_key, vim.api.nvim_get_current_buf()
  if not key or vim.fn.maparg(key, 'n') ~= '' then
    return
  end
  close_keys[current] = key
  vim.keymap.set('n', key, function()
    local is_ours = vim.fn.reg_recording() == '' and vim.fn.bufwinid(buffer) ~= -1
    return is_ours and "<Cmd>lua require('sqlx.panel').close()<CR>" or key
  end, { buffer = current, expr = true, desc = 'Close the output of sqlx' })
end

local function create()
  if buffer and vim.api.nvim_buf_is_valid(buffer) then
    vim.api.nvim_buf_delete(buffer, { force = true })
  end
  buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_name(buffer, 'sqlx://output')
  vim.keymap.set('n', 'q', '<Cmd>close<CR>', { buffer = buffer, nowait = true })
  vim.keymap.set('n', '<C-c>', '<Cmd>SqlxCancel<CR>', { buffer = buffer })
  vim.api.nvim_create_autocmd('BufWinLeave', { buffer = buffer, callback = unmap_close_keys })
end

local function open()
  local current = vim.api.nvim_get_current_win()
  vim.cmd('botright sbuffer ' .. buffer)
  vim.cmd('setlocal nonumber norelativenumber nolist nospell signcolumn=no foldcolumn=0 winfixheight')
  local window = vim.api.nvim_get_current_win()
  vim.api.nvim_set_current_win(current)
  return window
end

---@param options { kind: string|nil, filetype: string|nil, wrap: boolean|nil, on_enter: fun(line: number)|nil }
function M.show(lines, options)
  if not (buffer and vim.api.nvim_buf_is_loaded(buffer)) then
    create()
  end
  kind = options.kind
  vim.bo[buffer].modifiable = true
  vim.api.nvim_buf_set_lines(buffer, 0, -1, true, lines)
  vim.bo[buffer].modifiable = false
  vim.bo[buffer].filetype = options.filetype or 'sqlx-output'
  vim.keymap.set('n', '<CR>', options.on_enter and function()
    options.on_enter(vim.fn.line('.'))
  end or '<CR>', { buffer = buffer })

  local window = vim.fn.bufwinid(buffer)
  if window == -1 then
    window = open()
  end
  map_close_key()
  local height, width = 0, vim.api.nvim_win_get_width(window)
  for index = 1, math.min(#lines, vim.o.lines) do
    height = height + (options.wrap and math.max(1, math.ceil(vim.fn.strdisplaywidth(lines[index]) / width)) or 1)
  end
  vim.api.nvim_win_call(window, function()
    vim.cmd(options.wrap and 'setlocal wrap linebreak' or 'setlocal nowrap')
  end)
  -- In a tab's only window, a smaller height would enlarge the command line.
  if vim.fn.winnr('$') > 1 then
    vim.api.nvim_win_set_height(window, math.max(3, math.min(height, math.floor(vim.o.lines / 2))))
  end
  vim.api.nvim_win_set_cursor(window, { 1, 0 })
end

--- Puts one line in place of an error or an earlier such line, if the split is open and shows one.
function M.replace_status(line)
  if kind == 'status' and vim.fn.bufwinid(buffer) ~= -1 then
    M.show({ line }, { kind = 'status' })
  end
end

return M
