decl string names[5]; enddecl
integer main() {
  integer pid, n, fd, out, i; string word;
  names[0] = "b0.xsm"; names[1] = "b1.xsm"; names[2] = "b2.xsm"; names[3] = "b3.xsm"; names[4] = "b4.xsm";
  n = 0;
  while (n < 5) do
    i = Create(names[n]); out = Open(names[n]); fd = Open("big.xsm");
    while (Read(fd, word) == 0) do i = Write(out, word); endwhile;
    i = Close(fd); i = Close(out); n = n + 1;
  endwhile;
  n = 0;
  while (n < 31) do
    if (Fork() == -2) then print Exec(names[n % 5]); endif;
    n = n + 1;
  endwhile;
  n = 0; while (n < 500) do n = n + 1; endwhile;
  print "all started";
  return 0;
}
