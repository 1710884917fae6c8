autocmd BufNewFile,BufRead *.expl set filetype=expl
autocmd BufNewFile,BufRead *.spl set filetype=spl
autocmd BufNewFile,BufRead *.spsil set filetype=spsil
autocmd BufNewFile,BufRead *.apl set filetype=apl
autocmd BufNewFile,BufRead *.apsil set filetype=apsil
autocmd BufNewFile,BufRead *.xsm set filetype=xsm
