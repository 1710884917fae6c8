" Vim syntax file for APSIL.

if exists("b:current_syntax")
  finish
endif

syntax case match
syntax keyword apsilKeyword decl enddecl if then else endif while do endwhile break continue return read
syntax keyword apsilKeyword write
syntax keyword apsilType integer string
syntax match apsilNumber "\v<\d+>"
syntax match apsilString '"[^"]*"\='
syntax match apsilComment "//.*"
syntax region apsilComment start="/\*" end="\*/"

highlight default link apsilKeyword Statement
highlight default link apsilType Type
highlight default link apsilNumber Number
highlight default link apsilString String
highlight default link apsilComment Comment

let b:current_syntax = "apsil"
