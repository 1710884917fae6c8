integer main() {
  integer count, pid;
  count = 1; pid = Fork();
  while (pid > 0) do count = count + 1; pid = Fork(); endwhile;
  if (pid == -2) then pid = Wait(0); Exit(); endif;
  print count; print pid;
  return 0;
}
