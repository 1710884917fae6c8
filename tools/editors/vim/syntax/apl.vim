" Vim syntax file for APL.

if exists("b:current_syntax")
  finish
endif

syntax case match
syntax keyword aplKeyword decl enddecl if then else endif while do endwhile break continue breakpoint
syntax keyword aplKeyword return read print
syntax keyword aplType integer string
syntax match aplNumber "\v<\d+>"
syntax match aplString '"[^"]*"\='
syntax match aplComment "//.*"
syntax region aplComment start="/\*" end="\*/"

highlight default link aplKeyword Statement
highlight default link aplType Type
highlight default link aplNumber Number
highlight default link aplString String
highlight default link aplComment Comment

let b:current_syntax = "apl"
