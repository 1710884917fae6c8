" Vim syntax file for XSM assembly.

if exists("b:current_syntax")
  finish
endif

syntax case ignore
syntax keyword xsmKeyword MOV ADD SUB MUL DIV MOD INR DCR LT GT EQ NE GE LE JMP JZ JNZ PUSH POP CALL RET
syntax keyword xsmKeyword INT BRKP NOP IRET HALT BACKUP RESTORE ENCRYPT PORT LOADI LOAD STORE IN INI OUT
syntax keyword xsmKeyword START RESET TSL END OVER SIN SOUT STRCPY STRCMP
syntax match xsmRegister "\v<(R1?\d|P[0-3]|S1[0-5]|S\d|T[0-3]|BP|SP|IP|PTBR|PTLR|EIP|EC|EPN|EMA|EFR|PID|CORE)>"
syntax match xsmLabel "\v^\s*[A-Za-z_][0-9A-Za-z_.$]*\ze\s*:"
syntax match xsmNumber "\v<\d+>"
syntax match xsmString '"[^"]*"\='
syntax match xsmComment "\v(//|#|;|/\*).*"

highlight default link xsmKeyword Statement
highlight default link xsmRegister Identifier
highlight default link xsmLabel Label
highlight default link xsmNumber Number
highlight default link xsmString String
highlight default link xsmComment Comment

let b:current_syntax = "xsm"
