import 'evisor';
