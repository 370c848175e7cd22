-- What setup() and load_file() were given.
local M = { files = {} }

local DEFAULTS = { template_dirs = {}, debug = false, keymap_prefix = '<leader>st', close_key = 'q', max_rows = 1000 }
local TYPES = {
  template_dirs = { 'table' },
  extensions = { 'table' },
  max_depth = { 'number' },
  debug = { 'boolean' },
  keymap_prefix = { 'string', 'boolean' },
  close_key = { 'string', 'boolean' },
  max_rows = { 'number', 'boolean' },
  command = { 'string', 'table' },
  server_port = { 'number', 'boolean' },
}

M.options = DEFAULTS

function M.configure(options)
  for name, value in pairs(options) do
    if not TYPES[name] then
      local names = vim.tbl_keys(TYPES)
      table.sort(names)
      error(('sqlx: unknown option %s; the options are %s'):format(name, table.concat(names, ', ')), 0)
    elseif not vim.tbl_contains(TYPES[name], type(value)) or (value == true and name ~= 'debug') then
      error(('sqlx: the option %s takes a %s'):format(name, TYPES[name][1]), 0)
    end
  end
  M.options = vim.tbl_extend('force', DEFAULTS, options)
end

function M.absolute(path)
  return vim.fn.fnamemodify(path, ':p')
end

--- A copy of `paths` that ends with `path`, since the last place wins.
function M.with_last(paths, path)
  local others = vim.tbl_filter(function(other)
    return other ~= path
  end, paths)
  return vim.list_extend(others, { path })
end

--- The CLI's flags for the places of templates, with the files that a buffer's templates were taken from.
function M.flags(buffer)
  local flags = {}
  local places = vim.tbl_map(M.absolute, M.options.template_dirs)
  vim.list_extend(places, M.files)
  vim.list_extend(places, buffer and vim.b[buffer].sqlx_template_files or {})
  for _, path in ipairs(places) do
    -- A relative folder need not exist in every project.
    if vim.loop.fs_stat(path) then
      table.insert(flags, '--templates=' .. path)
    end
  end
  return flags
end

function M.environment()
  local options = M.options
  return {
    SQLX_TEMPLATE_EXTENSIONS = options.extensions and table.concat(options.extensions, ','),
    SQLX_TEMPLATE_MAX_DEPTH = options.max_depth and tostring(options.max_depth),
  }
end

return M
