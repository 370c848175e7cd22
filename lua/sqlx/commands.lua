-- The commands and their keys. What they do is loaded on first use.
local settings = require('sqlx.settings')

local M = {}

local function complete(lead)
  return require('sqlx.templates').complete(lead)
end

local COMMANDS = {
  SqlTemplateExpand = { 'expand', 'at_cursor', { bang = true, desc = 'Expand the placeholder at the cursor' } },
  SqlTemplateSelect = { 'templates', 'select', { nargs = '?', complete = complete, desc = 'Insert a template' } },
  SqlTemplateList = { 'templates', 'list', { desc = 'List the templates' } },
  SqlTemplateReload = { 'templates', 'reload', { desc = 'Read the templates again' } },
  SqlTemplateTest = { 'templates', 'test', { desc = 'Check that each template expands and parses' } },
  SqlxRun = { 'query', 'run', { range = true, bang = true, desc = 'Run the buffer or range' } },
  SqlxRunStatement = { 'query', 'run_statement', { bang = true, desc = 'Run the statement at the cursor' } },
  SqlxCancel = { 'query', 'cancel', { desc = 'Stop the run' } },
  SqlxExplain = { 'query', 'explain', { range = true, desc = 'Show the buffer or range as plain DuckDB SQL' } },
  SqlxCache = { 'query', 'cache', { desc = 'Show the cache' } },
}

local KEYS = {
  e = 'SqlTemplateExpand',
  m = 'SqlTemplateExpand!',
  s = 'SqlTemplateSelect',
  l = 'SqlTemplateList',
  r = 'SqlTemplateReload',
  x = 'SqlxRunStatement',
  c = 'SqlxCancel',
}

local mapped = {}

local function map_keys()
  for keys, action in pairs(mapped) do
    if vim.fn.maparg(keys, 'n') == action then
      vim.keymap.del('n', keys)
    end
  end
  mapped = {}
  local prefix = settings.options.keymap_prefix
  for key, command in pairs(prefix and KEYS or {}) do
    local keys, action = prefix .. key, '<Cmd>' .. command .. '<CR>'
    if vim.fn.maparg(keys, 'n') == '' then
      vim.keymap.set('n', keys, action, { desc = COMMANDS[command:match('%a+')][3].desc })
      mapped[keys] = action
    end
  end
end

function M.define()
  for name, command in pairs(COMMANDS) do
    local module, action, attributes = unpack(command)
    vim.api.nvim_create_user_command(name, function(call)
      require('sqlx.' .. module)[action](call)
    end, attributes)
  end
  map_keys()
end

return M
