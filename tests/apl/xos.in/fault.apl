integer main() {
  integer pid;
  pid = Fork();
  if (pid == -2) then print 1 / (pid + 2); endif;
  pid = Wait(pid);
  print "goes on";
  return 0;
}
