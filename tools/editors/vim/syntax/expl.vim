" Vim syntax file for ExpL.

if exists("b:current_syntax")
  finish
endif

syntax case match
syntax keyword explKeyword read write begin end if then else endif while do endwhile repeat until break
syntax keyword explKeyword continue breakpoint and or not decl enddecl return tuple type endtype class
syntax keyword explKeyword endclass extends Read Write AND OR NOT
syntax keyword explType int str integer string
syntax keyword explBuiltin initialize alloc free exposcall new delete
syntax keyword explNull null NULL
syntax keyword explSelf self this
syntax match explNumber "\v<\d+>"
syntax match explString '"[^"]*"\='
syntax match explComment "//.*"
syntax region explComment start="/\*" end="\*/"

highlight default link explKeyword Statement
highlight default link explType Type
highlight default link explBuiltin Function
highlight default link explNull Constant
highlight default link explSelf Identifier
highlight default link explNumber Number
highlight default link explString String
highlight default link explComment Comment

let b:current_syntax = "expl"
