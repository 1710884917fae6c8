" Vim syntax file for SPL.

if exists("b:current_syntax")
  finish
endif

syntax case match
syntax keyword splKeyword define alias if then else endif while do endwhile break continue goto call
syntax keyword splKeyword return ireturn halt breakpoint inline backup restore read readi print encrypt
syntax keyword splKeyword start reset
syntax keyword splBuiltin load loadi store multipush multipop tsl
syntax match splConstant "\v<[A-Z][A-Z0-9_]+>"
syntax match splRegister "\v<(R1?\d|P[0-3]|S1[0-5]|S\d|T[0-3]|BP|SP|IP|PTBR|PTLR|EIP|EC|EPN|EMA|EFR|PID|CORE)>"
syntax match splLabel "\v^\s*[A-Za-z_][0-9A-Za-z_.$]*\ze\s*:"
syntax match splNumber "\v<\d+>"
syntax match splString '"[^"]*"\='
syntax match splComment "//.*"
syntax region splComment start="/\*" end="\*/"

highlight default link splKeyword Statement
highlight default link splBuiltin Function
highlight default link splConstant Constant
highlight default link splRegister Identifier
highlight default link splLabel Label
highlight default link splNumber Number
highlight default link splString String
highlight default link splComment Comment

let b:current_syntax = "spl"
