-- :SqlTemplateSelect, :SqlTemplateList, :SqlTemplateReload and :SqlTemplateTest
local cli = require('sqlx.cli')
local panel = require('sqlx.panel')
local report = require('sqlx.report')
local settings = require('sqlx.settings')

local M = {}

local NONE = 'No templates. Put a .sql file with a line like "-- Template: NAME" in ./templates; see :help sqlx.'

--- From the last listing. Only completion goes by it, since that cannot wait.
local names

local function template_call(...)
  return { args = vim.list_extend({ 'template', ... }, settings.flags()) }
end

local function read(done)
  cli.json(template_call('ls', '--format=json'), function(templates)
    names = vim.tbl_map(function(template)
      return template.name
    end, templates)
    done(templates)
  end)
end

local function read_some(done)
  read(function(templates)
    if #templates == 0 then
      return report.say(NONE, vim.log.levels.WARN)
    end
    done(templates)
  end)
end

local function widest(templates, field)
  local width = 0
  for _, template in ipairs(templates) do
    width = math.max(width, vim.fn.strdisplaywidth(template[field]))
  end
  return width
end

local function padded(text, width)
  return text .. (' '):rep(width + 2 - vim.fn.strdisplaywidth(text))
end

function M.complete(lead)
  if not names then
    names = {}
    read(function() end)
    vim.wait(1000, function()
      return #names > 0
    end)
  end
  return vim.tbl_filter(function(name)
    return vim.startswith(name:lower(), lead:lower())
  end, names)
end

--- Below line `row`, or in its place if it is blank.
local function insert(buffer, row, template)
  if not vim.api.nvim_buf_is_loaded(buffer) then
    return
  end
  row = math.min(row, vim.api.nvim_buf_line_count(buffer))
  local first = vim.api.nvim_buf_get_lines(buffer, row - 1, row, true)[1]:match('^%s*$') and row - 1 or row
  vim.api.nvim_buf_set_lines(buffer, first, row, true, vim.split(template.text, '\r?\n'))
  -- The macros and CONFIG of the template's own file go on coming first.
  local files = vim.b[buffer].sqlx_template_files or {}
  vim.b[buffer].sqlx_template_files = settings.with_last(files, settings.absolute(template.file))
  if vim.api.nvim_get_current_buf() == buffer then
    vim.api.nvim_win_set_cursor(0, { first + 1, 0 })
    vim.fn.search([[@{\u\+:]], 'c', first + #vim.split(template.text, '\n'))
  end
end

function M.select(call)
  local buffer, row = vim.api.nvim_get_current_buf(), vim.fn.line('.')
  if not vim.bo.modifiable then
    return report.say('This buffer cannot be changed', vim.log.levels.WARN)
  end
  local function take(name)
    cli.json(template_call('show', '--template=' .. name, '--format=json'), function(rows)
      insert(buffer, row, rows[1])
    end)
  end
  if call.args ~= '' then
    return take(call.args)
  end
  read_some(function(templates)
    local width = widest(templates, 'name')
    local function label(template)
      return vim.trim(padded(template.name, width) .. template.description)
    end
    vim.ui.select(templates, { prompt = 'Template', kind = 'sqlx', format_item = label }, function(template)
      report.clear_prompt()
      if template then
        take(template.name)
      end
    end)
  end)
end

function M.list()
  read_some(function(templates)
    local name_width, description_width = widest(templates, 'name'), widest(templates, 'description')
    local paths = {}
    local lines = vim.tbl_map(function(template)
      paths[template] = settings.absolute(template.file)
      local file = vim.fn.fnamemodify(paths[template], ':~:.')
      return padded(template.name, name_width) .. padded(template.description, description_width) .. file
    end, templates)
    local function open(index)
      vim.cmd(vim.fn.winnr('$') > 1 and 'wincmd p' or 'split')
      local template = templates[index]
      local edit = ('confirm edit +%d %s'):format(template.line, vim.fn.fnameescape(paths[template]))
      local opened, fault = pcall(vim.cmd, edit)
      if not opened then
        report.say(fault, vim.log.levels.ERROR)
      end
    end
    panel.show(lines, { on_enter = open })
  end)
end

function M.reload()
  require('sqlx.server').forget()
  read(function(templates)
    report.say(('Found %d template%s'):format(#templates, #templates == 1 and '' or 's'))
  end)
end

function M.test()
  cli.start(template_call('test', '--format=table'), function(result)
    if result.code ~= 0 then
      return report.failure(result, nil, true)
    end
    report.clear()
    panel.show(vim.list_extend(result.stdout, result.stderr), { wrap = true })
  end)
end

return M
