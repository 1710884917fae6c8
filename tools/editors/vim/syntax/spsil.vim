" Vim syntax file for SPSIL.

if exists("b:current_syntax")
  finish
endif

syntax case match
syntax keyword spsilKeyword define alias if then else endif while do endwhile break continue ireturn halt
syntax keyword spsilKeyword breakpoint IN OUT SIN SOUT
syntax keyword spsilBuiltin load store strcpy strcmp
syntax match spsilConstant "\v<[A-Z][A-Z0-9_]+>"
syntax match spsilRegister "\v<(R1?\d|P[0-3]|S1[0-5]|S\d|T[0-3]|BP|SP|IP|PTBR|PTLR|EIP|EC|EPN|EMA|EFR|PID|CORE)>"
syntax match spsilNumber "\v<\d+>"
syntax match spsilString '"[^"]*"\='
syntax match spsilComment "//.*"
syntax region spsilComment start="/\*" end="\*/"

highlight default link spsilKeyword Statement
highlight default link spsilBuiltin Function
highlight default link spsilConstant Constant
highlight default link spsilRegister Identifier
highlight default link spsilNumber Number
highlight default link spsilString String
highlight default link spsilComment Comment

let b:current_syntax = "spsil"
