local settings = require('sqlx.settings')

local M = {}

---@param options table|nil See :help sqlx.setup()
function M.setup(options)
  settings.configure(options or {})
  require('sqlx.commands').define()
end

--- Adds a file of templates and macros, which wins over the folders.
---@param path string
---@return boolean added
function M.load_file(path)
  local file = settings.absolute(path)
  if vim.fn.filereadable(file) == 0 then
    require('sqlx.report').say('Cannot read ' .. file, vim.log.levels.ERROR)
    return false
  end
  settings.files = settings.with_last(settings.files, file)
  return true
end

--- The last run's cache hits and misses, for a status line. Empty before the first run.
---@return string
function M.status()
  local query = package.loaded['sqlx.query']
  return query and query.status or ''
end

return M
