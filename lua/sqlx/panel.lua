-- The split that shows results and listings. There is one, and it does not take the cursor.
local M = {}

local buffer

function M.is_current()
  return vim.api.nvim_get_current_buf() == buffer
end

local function create()
  if buffer and vim.api.nvim_buf_is_valid(buffer) then
    vim.api.nvim_buf_delete(buffer, { force = true })
  end
  buffer = vim.api.nvim_create_buf(false, true)
  vim.api.nvim_buf_set_name(buffer, 'sqlx://output')
  vim.keymap.set('n', 'q', '<Cmd>close<CR>', { buffer = buffer, nowait = true })
end

local function open()
  local current = vim.api.nvim_get_current_win()
  vim.cmd('botright sbuffer ' .. buffer)
  vim.cmd('setlocal nonumber norelativenumber nolist nospell signcolumn=no foldcolumn=0 winfixheight')
  local window = vim.api.nvim_get_current_win()
  vim.api.nvim_set_current_win(current)
  return window
end

---@param options { filetype: string|nil, wrap: boolean|nil, on_enter: fun(line: number)|nil }
function M.show(lines, options)
  if not (buffer and vim.api.nvim_buf_is_loaded(buffer)) then
    create()
  end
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

return M
