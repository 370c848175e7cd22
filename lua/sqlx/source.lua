-- A buffer's text as it was when a command was given, and the answers to its prompts.
local cli = require('sqlx.cli')
local report = require('sqlx.report')
local settings = require('sqlx.settings')

--- Neovim 0.7 takes only a string for this, and Escape cannot be typed as an answer.
local CANCELLED = '\27'

local Source = {}
Source.__index = Source

--- The whole buffer is always sent, so that its macros count; `flags` say which part of it is meant.
function Source.current(flags)
  local buffer = vim.api.nvim_get_current_buf()
  local path = vim.api.nvim_buf_get_name(buffer)
  return setmetatable({
    buffer = buffer,
    name = path ~= '' and vim.bo.buftype == '' and vim.fn.fnamemodify(path, ':.') or '[No Name]',
    lines = vim.api.nvim_buf_get_lines(buffer, 0, -1, true),
    tick = vim.b.changedtick,
    flags = vim.list_extend(settings.flags(buffer), flags),
    answers = {},
  }, Source)
end

--- The cursor's place as the CLI counts it: `LINE:COLUMN`, from 1, in characters.
function Source.cursor()
  local before = vim.fn.getline('.'):sub(1, vim.fn.col('.') - 1)
  return ('%d:%d'):format(vim.fn.line('.'), vim.fn.strchars(before) + 1)
end

--- A call of the CLI on this text. Answers travel in the environment, which other users cannot list.
function Source:call(args)
  local all = vim.list_extend(vim.list_extend(args, { '-', '--stdin-name=' .. self.name }), self.flags)
  local env = next(self.answers) and { SQLX_TEMPLATE_ANSWERS = vim.json.encode(self.answers) } or {}
  return { args = all, input = self.lines, env = env }
end

function Source:is_unchanged()
  return vim.api.nvim_buf_is_loaded(self.buffer) and vim.api.nvim_buf_get_changedtick(self.buffer) == self.tick
end

local function ask(question, done)
  if question.choices then
    return vim.ui.select(question.choices, { prompt = question.prompt, kind = 'sqlx' }, done)
  end
  local prompt = question.prompt .. (question.kind == 'date' and ' (YYYY-MM-DD, today or yesterday): ' or ': ')
  -- Neovim's own vim.ui.input would echo a secret, and keep it in the history.
  if question.secret and debug.getinfo(vim.ui.input, 'S').source:match('vim/ui%.lua$') then
    local finished, answer = pcall(vim.fn.inputsecret, { prompt = prompt, cancelreturn = CANCELLED })
    return done(finished and answer ~= CANCELLED and (answer == '' and question.default or answer) or nil)
  end
  vim.ui.input({ prompt = prompt, default = not question.secret and question.default or nil }, done)
end

--- Asks what the CLI says is open, and then calls `done`, unless a prompt is cancelled.
function Source:answer(done)
  if not table.concat(self.lines):find('@{', 1, true) then
    return done()
  end
  cli.json(self:call({ 'template', 'expand', '--questions' }), function(questions)
    local function continue(index)
      local question = questions[index]
      if not question then
        return done()
      elseif question.provisional and index > 1 then
        return self:answer(done)
      end
      ask(question, function(answer)
        report.clear_prompt()
        if answer == nil then
          return report.say('Cancelled')
        end
        self.answers[question.prompt] = answer
        continue(index + 1)
      end)
    end
    continue(1)
  end, self)
end

return Source
