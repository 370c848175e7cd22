if vim.g.loaded_sqlx or vim.fn.has('nvim-0.7') == 0 then
  return
end
vim.g.loaded_sqlx = true

require('sqlx.commands').define()
