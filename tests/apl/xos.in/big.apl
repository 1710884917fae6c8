integer main() {
  integer n, i;
  n = Getpid() * 1000; i = Wait(0);
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  n = n + 1; n = n - 1; n = n + 1; n = n - 1; n = n + 1; n = n - 1;
  i = Wait(Getpid() - 1);
  if (n != Getpid() * 1000) then print "corrupt"; endif;
  if (Getpid() == 31) then print n; endif;
  return 0;
}
