integer main() {
  integer pid, n, fd;
  print Wait(0); print Wait(5); print Wait(99);           // -1 -1 -1
  print Exec("missing.xsm"); print Exec("table.dat");     // -1 -1
  fd = Open("table.dat"); pid = Read(fd, n); print n + 2; // 42
  pid = Fork();
  if (pid == -2) then
    while (n > 0) do n = n - 1; endwhile;
    n = Signal();
    n = Wait(Getppid());
    n = Exec("child.xsm");
  endif;
  print Wait(pid);                                        // 0
  while (n > 0) do n = n - 1; endwhile;
  n = Signal();
  n = Wait(pid);                                          // child 1 0 -1
  print Delete("child.xsm");                              // 0
  return 0;
}
