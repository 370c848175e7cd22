-- :SqlTemplateExpand
local Source = require('sqlx.source')
local cli = require('sqlx.cli')
local report = require('sqlx.report')

local M = {}

local function replace(source, edit, with_feedback)
  if not source:is_unchanged() then
    return report.say('The buffer changed meanwhile, so nothing was expanded', vim.log.levels.WARN)
  end
  report.clear()
  local lines = vim.split(edit.text, '\n', { plain = true })
  if edit.text ~= edit.placeholder then
    local row, column = edit.line - 1, vim.fn.byteidxcomp(source.lines[edit.line], edit.column - 1)
    vim.api.nvim_buf_set_text(source.buffer, row, column, row, column + #edit.placeholder, lines)
  end
  if #edit.withheld > 0 then
    local withheld = table.concat(edit.withheld, ', ')
    report.say('Secrets stay placeholders until the query runs: ' .. withheld, vim.log.levels.WARN)
  elseif with_feedback then
    report.say(('%s is now %s'):format(edit.placeholder, #lines == 1 and lines[1] or #lines .. ' lines'))
  end
end

function M.at_cursor(call)
  if not vim.bo.modifiable then
    return report.say('This buffer cannot be changed', vim.log.levels.WARN)
  elseif not vim.fn.getline('.'):find('@{', 1, true) then
    return report.say('There is no placeholder on this line', vim.log.levels.WARN)
  end
  local source = Source.current({ '--at=' .. Source.cursor() })
  source:answer(function()
    cli.json(source:call({ 'template', 'expand' }), function(edit)
      replace(source, edit, call.bang)
    end, source)
  end)
end

return M
